"""The lines of one envelope spectrum, and whether something other than a bearing explains one of them."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_pf.vibration.spectrum import Levels

HARMONICS = 4  # of a defect, that are looked at

_SPEED_ERROR = 0.006
_FLOOR_BLOCK_BINS = 64
_FIRST_BIN = 4  # below this lies the shape of the window
_COMB_SHARE = 1 / 2
_SIDEBANDS = np.array([-3, -2, -1, 1, 2, 3])
_RIVAL_SHARE = 1 / 2
_MOST_RIVALS = 1
RIVALS_UP_TO = 10  # times the line's frequency


class Lines:
    """One envelope spectrum, with frequencies in bins. Errors of the speed make higher lines wider."""

    def __init__(self, powers: Levels, drift: float) -> None:
        self._powers = powers
        self._bins = np.arange(len(powers))
        self._spread = (drift + _SPEED_ERROR) / 2
        block = min(max(_FLOOR_BLOCK_BINS, len(powers) // 32), len(powers))
        medians = np.median(powers[: len(powers) // block * block].reshape(-1, block), axis=1)
        excess = powers - np.interp(self._bins, (np.arange(len(medians)) + 0.5) * block, medians / math.log(2))
        excess[:_FIRST_BIN] = 0
        self._below = np.concatenate([[0.0], np.cumsum(excess)])

    def power_at(self, centres: ArrayLike) -> NDArray[np.float64]:
        """The power of the lines at these frequencies, above the noise."""
        low, high = self._edges(np.asarray(centres), 0.0)
        return np.asarray(self._below[high] - self._below[low])

    def continues_comb(self, found: float, spacing: float, slip: float) -> bool:
        """Whether the line is one of a shaft's or the cage's harmonics, because the others are there too."""
        number = round(found / spacing)
        if number < 2 or abs(found / number / spacing - 1) > slip or spacing < 4 * self._reach(found):
            return False
        others = np.delete(np.arange(1, number + max(2, number // 2)), number - 1)
        return bool(np.median(self.power_at(others * found / number)) > _COMB_SHARE * self.power_at(found))

    def strongest_sibling(self, found: float, spacing: float) -> float:
        """The power of the strongest line a few spacings away, as a multiple of this one's."""
        siblings = found + spacing * _SIDEBANDS
        return float(self.power_at(siblings[siblings > 1.5 * spacing]).max() / self.power_at(found))

    def is_crowded(self, found: float, explained: Iterable[tuple[Levels, float]]) -> bool:
        """Whether lines that nothing explains rival this one. Each explanation is some frequencies and their slip."""
        rivals = self.power_at(self._bins[: round(RIVALS_UP_TO * found)]) > _RIVAL_SHARE * self.power_at(found)
        runs = np.flatnonzero(np.diff(rivals, prepend=False, append=False)).reshape(-1, 2)
        centres = np.array([start + self._powers[start:stop].argmax() for start, stop in runs])
        for frequencies, slip in explained:
            low, high = self._edges(frequencies, slip)
            centres = centres[~((centres[:, None] >= low) & (centres[:, None] < high)).any(axis=1)]
        return len(centres) > _MOST_RIVALS

    def _reach(self, centres: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.maximum(1.0, self._spread * np.asarray(centres)))

    def _edges(self, centres: Levels, slip: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        reach = self._reach(centres) + slip * centres
        low, high = np.clip(np.rint([centres - reach, centres + reach + 1]), 0, len(self._bins)).astype(np.intp)
        return low, high
