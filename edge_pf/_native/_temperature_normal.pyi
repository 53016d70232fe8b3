from typing import ClassVar

from edge_pf._native._normal import RegressedNormal

class Reference:
    KIND: ClassVar[str]

class TemperatureNormal(RegressedNormal):
    references: list[Reference]
    has_ambient: bool
    has_lost_reference: bool
    def shared_heat(self, days: float, is_rising: bool) -> float: ...
