class OperatingClock:
    last_s: float | None
    cadence_s: float | None
    step_s: float
    seen_s: float
    operating_s: float
    behind_s: float
    @property
    def duty_cycle(self) -> float: ...
    def advance(self, time_s: float | None, arrival_s: float | None, is_running: bool) -> str | None: ...
