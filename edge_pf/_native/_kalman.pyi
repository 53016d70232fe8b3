import numpy as np
from numpy.typing import NDArray

from edge_pf._native._filter import ParticleFilter
from edge_pf._native._swarm import Proposal

class KalmanProposal(Proposal): ...

def covariance_factors(tracker: ParticleFilter) -> NDArray[np.float64]: ...
