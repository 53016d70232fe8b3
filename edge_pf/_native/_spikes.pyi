class SpikeFilter:
    readings: float
    median: float
    noise: float
    @property
    def is_spike(self) -> bool: ...
    def begin_at(self, residual: float) -> None: ...
