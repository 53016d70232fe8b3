import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_pf._native._filter import ParticleFilter
from edge_pf._native._kalman import KalmanProposal

class StrongTrackingProposal(KalmanProposal):
    def __init__(self, forgetting: float = 0.95, softening: float = 4.0, most_fading: float = 10.0) -> None: ...

def outside_shares(
    tracker: ParticleFilter, low: ArrayLike, high: ArrayLike, inputs: ArrayLike
) -> NDArray[np.float64]: ...
