"""A tracker's stored form: its own few numbers, then its filter."""

import numpy as np

from edge_pf.anfis.network import Array
from edge_pf.filters import ParticleFilter

_STORED = np.dtype("<f8")


def pack_parts(numbers: Array, particle_filter: ParticleFilter) -> bytes:
    return numbers.astype(_STORED).tobytes() + particle_filter.save()


def unpack_parts(state: bytes, numbers: Array, particle_filter: ParticleFilter) -> None:
    """Fills both in place, or neither."""
    particle_filter.restore(state[numbers.nbytes :])
    numbers[...] = np.frombuffer(state, _STORED, numbers.size).reshape(numbers.shape)
