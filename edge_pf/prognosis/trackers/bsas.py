"""`bsas` (Cao and Du): exponential growth, with the particles drawn toward the level that best fits each reading."""

from edge_pf.anfis.network import Array
from edge_pf.filters import ExponentialModel, ParticleFilter
from edge_pf.filters.bsas import bsas_filter
from edge_pf.prognosis.trackers.sir import SirTracker


class BsasTracker(SirTracker):
    def build_filter(self, cloud: Array, seed: int) -> ParticleFilter:
        return bsas_filter(ExponentialModel(), cloud, seed=seed)
