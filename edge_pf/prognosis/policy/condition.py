"""What has been concluded about a bearing: a rise is watched, damage has begun, or the threshold is reached."""

from dataclasses import dataclass, field

from edge_pf._native._departure import Departure
from edge_pf.prognosis.policy.recovery import Recovery

WATCHED_EVIDENCE = 0.2  # of what confirms a rise
# In a row at the threshold: this few readings that are clearly over it, or this many that barely are.
FEWEST_OVER, MOST_OVER = 4, 12
CLEARLY_OVER, CLEAR_SIGMAS = 0.05, 2.0  # in levels, and in the channel's noise


@dataclass(slots=True)
class Condition:
    is_watched: bool = False
    has_begun: bool = False
    has_failed: bool = False
    jump: float | None = None  # the first of this rise, in levels
    readings_over: float = 0.0  # counted in those that are barely over
    recovery: Recovery = field(default_factory=Recovery)

    @property
    def is_troubled(self) -> bool:
        return self.has_begun or self.has_failed

    def judge_rise(self, departure: Departure) -> None:
        jump, evidence = departure.jump, departure.evidence
        if jump and not self.jump:
            self.jump = jump
        if departure.is_confirmed:
            self.has_begun = True
        elif self.jump and not self.has_begun and departure.median < departure.margin:
            self.jump = None
        has_signs = bool(self.jump) or evidence > (0.0 if self.is_watched else WATCHED_EVIDENCE)
        self.is_watched = has_signs and not self.has_begun

    def judge_threshold(self, excess: float, noise: float) -> None:
        if excess < 0:
            self.readings_over = 0.0
            return
        clearness = min(excess / max(CLEARLY_OVER, CLEAR_SIGMAS * noise), 1)
        self.readings_over += 1 + (MOST_OVER / FEWEST_OVER - 1) * clearness
        self.has_failed |= self.readings_over >= MOST_OVER
