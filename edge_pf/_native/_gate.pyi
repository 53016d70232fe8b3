from edge_pf.readings import Reading

class Signal:
    usual: float

class Machine:
    power: Signal
    @property
    def is_measured(self) -> bool: ...
    @property
    def was_idling(self) -> bool: ...
    def judge(self, reading: Reading) -> tuple[Reading, bool | None]: ...
