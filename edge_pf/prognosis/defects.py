"""Which defect a bearing's waveforms keep showing, and the spectra that show it."""

from dataclasses import dataclass, field
from typing import Annotated

from edge_pf.alarms import Evidence
from edge_pf.readings import Defect, OrderSpectrum, Reading, Suspicion

VOTES, VOTERS = 3, 5  # readings
READINGS_TO_CLEAR = 100
LEARNING_RECORDS = 20  # in which a channel shows what it does when nothing has changed
GROWTH = 3.0  # times the strongest of those


@dataclass(slots=True)
class Defects:
    named: Annotated[Defect | None, "named"] = None
    recent: Annotated[list[Defect | None], "recent"] = field(default_factory=list)
    readings_without: Annotated[int, "readings_without"] = 0
    recent_suspects: Annotated[list[Defect | None], "recent_suspects"] = field(default_factory=list)
    records_learned: Annotated[int, "records_learned"] = 0
    usual_strengths: Annotated[dict[Defect, float], "usual_strengths"] = field(default_factory=dict)
    healthy: Annotated[OrderSpectrum | None, "sound"] = None
    damaged: Annotated[OrderSpectrum | None, "damaged"] = None  # the last to show the named defect

    @property
    def suspected(self) -> Defect | None:
        """A part that keeps showing weakly, while none is named."""
        lasting = (part for part in self.recent_suspects if part and self.recent_suspects.count(part) >= VOTES)
        return None if self.named else next(lasting, None)

    def add(self, reading: Reading, is_troubled: bool) -> None:
        spectrum, suspicion = reading.spectrum, reading.suspicion
        if spectrum is None:
            # A trend table may name defects. Among waveforms, one that could not be searched has no vote.
            if reading.defect or (self.recent and not self.records_learned):
                self._vote(reading.defect, is_troubled)
            return
        defect = reading.defect or self._grown(suspicion)
        self._learn(suspicion)
        self._vote(defect, is_troubled)
        self.recent_suspects = [
            *self.recent_suspects[1 - VOTERS :],
            defect or (suspicion.defect if suspicion else None),
        ]
        if defect and defect == self.named:
            self.damaged = spectrum
        elif self.healthy is None and not (defect or suspicion or self.named or is_troubled):
            self.healthy = spectrum

    def evidence(self) -> Evidence | None:
        """For the `defect` alarm; None if the defect was not named from waveforms."""
        return Evidence(self.damaged, self.healthy) if self.damaged else None

    def _grown(self, suspicion: Suspicion | None) -> Defect | None:
        if suspicion is None or self.records_learned < LEARNING_RECORDS:
            return None
        usual = self.usual_strengths.get(suspicion.defect, 1.0)
        return suspicion.defect if suspicion.strength >= GROWTH * usual else None

    def _learn(self, suspicion: Suspicion | None) -> None:
        if self.records_learned < LEARNING_RECORDS:
            self.records_learned += 1
            if suspicion and suspicion.strength > self.usual_strengths.get(suspicion.defect, 1.0):
                self.usual_strengths[suspicion.defect] = suspicion.strength

    def _vote(self, defect: Defect | None, is_troubled: bool) -> None:
        self.recent = [*self.recent[1 - VOTERS :], defect]
        self.readings_without = 0 if defect else self.readings_without + 1
        # Displacing a named defect takes every vote, so that two which are both there do not take turns.
        if defect and defect != self.named and self.recent.count(defect) >= (VOTERS if self.named else VOTES):
            self.named, self.damaged = defect, None
        elif self.readings_without >= READINGS_TO_CLEAR and not is_troubled:
            self.named, self.damaged = None, None
