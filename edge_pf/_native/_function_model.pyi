from collections.abc import Callable

from numpy.typing import ArrayLike

from edge_pf._native._model import Model

class FunctionModel(Model):
    def __init__(
        self,
        transition: Callable[..., ArrayLike],
        process_sd: ArrayLike,
        *,
        measure: Callable[..., ArrayLike] | None = None,
        channels: int = 1,
        input_count: int = 0,
    ) -> None: ...
