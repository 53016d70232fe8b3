import numpy as np
from numpy.typing import NDArray

def add_block(levels: NDArray[np.float64], spans_s: NDArray[np.float64], level: float, step_s: float) -> None: ...
