from edge_pf._native._swarm import Move

class ImmuneSelection(Move):
    def __init__(self, rounds: int = 5, below: float = 1.0) -> None: ...
