from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_pf._native._model import Model

class AnfisModel(Model):
    def __init__(
        self,
        projection: ArrayLike,
        offset: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        slopes: ArrayLike,
        centres: ArrayLike,
        consequents: ArrayLike,
    ) -> None: ...
    def increments(self, lags: ArrayLike, *, repeats: int = 1) -> NDArray[np.float32]: ...

class LagModel(Model):
    def __init__(self, increments: Callable[[NDArray[np.float32]], ArrayLike], order: int = 4) -> None: ...
