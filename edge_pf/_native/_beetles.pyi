from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_pf._native._swarm import Proposal

class BeetleProposal(Proposal):
    def __init__(self, beetles: int = 4, iterations: int = 10) -> None: ...

def search_box(
    cost: Callable[[NDArray[np.float64]], ArrayLike],
    low: ArrayLike,
    high: ArrayLike,
    seed: int,
    beetles: int,
    iterations: int,
    decay: float,
    power: float,
) -> tuple[NDArray[np.float64], float]: ...
