from edge_pf._native._resampling import Resampling

class EnhancedResampling(Resampling):
    def __init__(self, below: float = 0.25, fan_out: float | None = None, relative: bool = False) -> None: ...
