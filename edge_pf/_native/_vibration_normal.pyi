from edge_pf._native._normal import Normal

class VibrationNormal(Normal):
    def operate(self, step_s: float, rpm: float | None, power: float | None, ambient: float | None) -> None: ...
