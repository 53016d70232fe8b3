from numpy.typing import ArrayLike

from edge_pf._native._model import Model

class ExponentialModel(Model): ...

class GrowthModel(Model):
    def __init__(self, process_sd: float) -> None: ...

class LinearModel(Model):
    def __init__(
        self, transition: ArrayLike, process_sd: ArrayLike, observation: ArrayLike, control: ArrayLike | None = None
    ) -> None: ...
