"""Now in `edge_pf.simulators`."""

from edge_pf.offline.simulation.dfig_plant import PLANTS, Conditions, Fault, Plant, simulate

__all__ = ["PLANTS", "Conditions", "Fault", "Plant", "simulate"]
