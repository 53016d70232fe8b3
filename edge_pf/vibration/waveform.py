"""One signal of one recording, and whether it is fit to be measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]

FEWEST_SAMPLES = 512  # below this even the RMS of noise scatters by more than 3 %
_CLIPPED_SHARE = 0.001  # at one end of the range
_LONGEST_FLAT_SHARE = 0.1


@dataclass(frozen=True, slots=True, eq=False)
class Waveform:
    """Evenly spaced, finite samples, with whatever their file says about them."""

    samples: Samples
    rate_hz: float | None = None
    unit: str | None = None
    rpm: float | None = None
    time_s: float | None = None
    name: str = ""
    rpms: Samples | None = None  # the speed through the record, evenly spread over it; any number of values
    tachometer: Samples | None = None  # a pulse train evenly spread over the record, or its pulses' times in seconds


def find_flaws(samples: Samples) -> tuple[str, ...]:
    """Which of `short`, `flat` and `clipped` apply. Each would look like a change in the bearing."""
    flaws = ["short"] if len(samples) < FEWEST_SAMPLES else []
    low, high = float(samples.min()), float(samples.max())
    if _is_flat(samples, low, high):
        flaws.append("flat")
    elif _piles_up(high - samples, high - low) or _piles_up(samples - low, high - low):
        flaws.append("clipped")
    return tuple(flaws)


def _is_flat(samples: Samples, low: float, high: float) -> bool:
    """Whether one value lasts for a tenth of the record, or only the converter's last bit changes."""
    moves = samples[1:] != samples[:-1]
    if np.count_nonzero(moves) <= (1 - _LONGEST_FLAT_SHARE) * len(moves):
        longest = np.diff(np.flatnonzero(moves), prepend=-1, append=len(moves)).max()
        if longest > max(_LONGEST_FLAT_SHARE * len(samples), 8) or low == high:
            return True
    few_levels = len(np.unique(samples[:FEWEST_SAMPLES])) <= 3 and len(np.unique(samples)) <= 3
    return few_levels and len(samples) >= FEWEST_SAMPLES


def _piles_up(from_extreme: Samples, span: float) -> bool:
    """Whether samples pile up at an extreme. A sine has at most 2.4 times as many there as one level down."""
    same = span * 1e-6
    at_extreme = from_extreme <= same
    count = np.count_nonzero(at_extreme)
    if count < max(5, _CLIPPED_SHARE * len(from_extreme)):
        return False
    rest = from_extreme[~at_extreme]
    return bool(count > 3 * np.count_nonzero(rest <= rest.min() + same))
