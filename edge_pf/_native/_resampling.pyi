from typing import Literal

from edge_pf._native._swarm import Resampler

class Resampling(Resampler):
    def __init__(
        self, scheme: Literal["multinomial", "systematic", "stratified", "residual"] = "systematic", below: float = 0.5
    ) -> None: ...
