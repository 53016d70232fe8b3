from edge_pf._native._normal import Normal
from edge_pf._native._spikes import SpikeFilter
from edge_pf._native._timer import Timer

class Detector:
    tolerance: dict[str, float]
    smooth: float
    uncertainty: float
    healthy_days: float
    spikes: SpikeFilter
    margin: float
    evidence: float
    large: Timer
    @property
    def jump(self) -> float: ...
    @property
    def is_raised(self) -> bool: ...
    @property
    def residual_sd(self) -> float: ...
    @property
    def is_ordinary(self) -> bool: ...
    def add(self, departure: float, uncertainty: float, days: float, gap: float, is_healthy: bool) -> None: ...
    def judge(
        self, normal: Normal, offset: float, days: float, calendar_days: float, gap: float, is_healthy: bool
    ) -> None: ...
    def restlessness(self) -> float: ...
    def withdraw(self, crest: float) -> None: ...
