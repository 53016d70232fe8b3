from edge_pf._native._normal import RegressedNormal

class VibrationNormal(RegressedNormal):
    anchors: list[float]
