from edge_pf._native._kalman import KalmanProposal
from edge_pf._native._resampling import Resampling
from edge_pf._native._swarm import Move

class UnscentedProposal(KalmanProposal): ...

class WindowedWeights(Move):
    def __init__(self, window: int = 10) -> None: ...

class JitteredResampling(Resampling):
    def __init__(self, jitter: float = 0.1) -> None: ...
