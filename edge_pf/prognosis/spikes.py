"""The noise level of the log indicator, and the lone spikes in it."""

from dataclasses import dataclass, field
from statistics import median

RECENT_READINGS = 5
NOISE_MEMORY_READINGS = 50
LEAST_NOISE = 0.005
TYPICAL_NOISE, TRUSTED_CHANGES = 0.05, 20
SIGMA_PER_MEAN_CHANGE = 0.886  # √π/2, for white Gaussian noise
SPIKE_SIGMAS = 5.0
LEAST_SPIKE = 0.2


@dataclass(slots=True)
class SpikeFilter:
    recent: list[float] = field(default_factory=list)  # spikes included, newest last
    noise: float = LEAST_NOISE  # standard deviation
    changes: int = 0

    @property
    def cautious_noise(self) -> float:
        """The first few readings may agree by chance, and a fit that trusted them would take days to recover."""
        return self.noise if self.changes >= TRUSTED_CHANGES else max(self.noise, TYPICAL_NOISE)

    def admit(self, level: float) -> bool:
        """False for a reading far from those before it. If the next is as far out, that one is admitted."""
        recent, self.recent = self.recent, [*self.recent[1 - RECENT_READINGS :], level]
        if not recent:
            return True
        self._measure_noise()
        reach = max(SPIKE_SIGMAS * self.noise, LEAST_SPIKE)
        departure = level - median(recent)
        if abs(departure) <= reach:
            return True
        return (recent[-1] - median(recent)) * departure / abs(departure) > reach / 2 and len(recent) > 2

    def _measure_noise(self) -> None:
        changes = [abs(later - earlier) for earlier, later in zip(self.recent, self.recent[1:], strict=False)]
        self.changes += 1
        if self.changes < RECENT_READINGS:
            # A spike makes two large changes, so until there are more only the smallest can be trusted.
            self.noise = max(LEAST_NOISE, 2 * min(changes))
            return
        change = min(SIGMA_PER_MEAN_CHANGE * changes[-1], 3 * self.noise)
        share = 1 / min(self.changes - 2, NOISE_MEMORY_READINGS)
        self.noise = max(LEAST_NOISE, self.noise + share * (change - self.noise))
