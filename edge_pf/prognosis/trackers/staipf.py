"""`staipf` (Zhang et al.): exponential growth, followed by strong tracking filters and immune selection."""

from edge_pf.anfis.network import Array
from edge_pf.filters import ExponentialModel, ParticleFilter
from edge_pf.filters.staipf import staipf_filter
from edge_pf.prognosis.trackers.sir import SirTracker

# Where a rise spans thousands of readings, fading and selection that answer to noise would lose the growth rate.
SOFTENING = 10.0
SELECT_BELOW = 0.5


class StaipfTracker(SirTracker):
    def build_filter(self, cloud: Array, seed: int) -> ParticleFilter:
        return staipf_filter(ExponentialModel(), cloud, seed=seed, softening=SOFTENING, select_below=SELECT_BELOW)
