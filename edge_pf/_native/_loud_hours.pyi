from typing import Self

from edge_pf._native._normal import Normal

LONGEST_STANDSTILL_DAYS: int
REGIME: float
STANDSTILL: float

class LoudHours(Normal):
    loud: float
    quietest: float
    peaks: list[float]
    loudest: float
    seen_once: float
    seen_once_days: float
    def __init__(self, learning_peaks: int = ...) -> None: ...
    @classmethod
    def around(cls, mean: float, deviation: float, days: float) -> Self: ...
    @property
    def is_learning(self) -> bool: ...
    def begin_at(self, level: float) -> None: ...
