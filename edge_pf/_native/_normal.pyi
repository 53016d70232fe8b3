from typing import ClassVar

from edge_pf._native._regression import Regression
from edge_pf.readings import Reading

class Normal:
    KIND: ClassVar[str]
    healthy: float
    expected: float
    residual: float
    uncertainty: float
    departure: float
    explained: float
    excess: float
    weight: float
    def operate(self, step_s: float, reading: Reading, scale: object) -> None: ...
    def compare(self, level: float, days: float, residual_sd: float) -> None: ...
    def learn(self, noise: float) -> None: ...

class RegressedNormal(Normal):
    regression: Regression
    mean_terms: list[float]
    variances: list[float]
