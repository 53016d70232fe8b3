"""Squared-envelope spectra of many frequency bands at once.

Impacts that repeat at a frequency α make a spectrum resemble itself shifted by α. A band's squared-envelope spectrum
is just that: the sum of X(f + α) X*(f) over the band. So it is computed once for narrow bands, and a wide band's is
the sum of its parts, which makes trying every band cheaper than filtering one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge_pf.vibration.settings import Band
from edge_pf.vibration.spectrum import Bins, Levels, Spectrum, fast_length

_MOST_NARROW_BANDS = 32
_TONE_CEILING = 30.0  # times the power around it: too little for two tones to beat visibly, enough for a comb of lines
_TONE_REACH_BINS = 3
_LEAST_TONE = 10.0  # noise has this power in one bin of 22,000
_DEEPEST_FLOOR = 1e-9  # of the mean power; below this lies only rounding


@dataclass(frozen=True, slots=True, eq=False)
class Envelopes:
    depths: Levels  # by band and by α in steps of `step_hz`: the squared share of the band's power that varies at α
    bands_hz: list[Band]
    tonal_shares: Levels  # of each band's power; tones that beat can make it vary by no more than that
    step_hz: float


def envelope_spectra(spectrum: Spectrum, highest_hz: float) -> Envelopes:
    """Up to `highest_hz`, for bands of 1, 2, 4 ... times the narrowest width that overlap by half."""
    size = len(spectrum.bins)
    lags = min(round(highest_hz / spectrum.step_hz) + 1, size // 2)
    width = fast_length(max(lags, size // _MOST_NARROW_BANDS))
    count = -(-size // width)
    narrow = np.zeros((count, width), np.complex64)
    narrow.ravel()[:size] = _whiten(spectrum.bins, block=max(128, lags // 4))

    sums = np.zeros((count + 1, lags), np.complex64)
    alternate = np.resize(np.array([1, -1], np.float32), 2 * width)
    above: NDArray[np.complexfloating] = np.zeros(2 * width, np.complex64)
    for band in reversed(range(count)):
        # A band is paired with itself and the next. Shifting that one by half the transform flips every other sign.
        own = np.fft.fft(narrow[band], 2 * width)
        sums[band + 1] = np.fft.ifft((own + alternate * above) * own.conj())[:lags]
        above = own
    np.cumsum(sums, axis=0, out=sums)

    spans = sorted(_spans(count, whole=size // width))
    depths = np.empty((len(spans), lags), np.float32)
    for row, (low, high) in enumerate(spans):
        depths[row] = np.abs(sums[high] - sums[low]) ** 2
    depths /= np.maximum(depths[:, :1], np.finfo(np.float32).tiny)
    power = np.abs(narrow) ** 2
    total, tonal = power.sum(axis=1), power.sum(axis=1, where=power > _LEAST_TONE)
    tonal_shares = np.array([tonal[low:high].sum() / (total[low:high].sum() or 1) for low, high in spans])
    top_hz, width_hz = (size - 1) * spectrum.step_hz, width * spectrum.step_hz
    bands_hz = [(low * width_hz, min(high * width_hz, top_hz)) for low, high in spans]
    return Envelopes(depths, bands_hz, tonal_shares, spectrum.step_hz)


def _spans(count: int, whole: int) -> set[tuple[int, int]]:
    """No band starts in the last narrow one unless that is whole."""
    sizes = [1 << level for level in range(count.bit_length() + 1)]
    return {(low, min(low + size, count)) for size in sizes for low in range(0, max(whole, 1), max(1, size // 2))}


def _whiten(bins: Bins, block: int) -> Bins:
    """Level the spectrum, lest a loud band drown a quiet one, and hold down the tones of gears and shafts."""
    power = np.abs(bins) ** 2
    block = min(block, len(power))
    blocks = power[: len(power) // block * block].reshape(-1, block)[:, :: max(1, block // 256)]
    medians = np.maximum(np.median(blocks, axis=1), _DEEPEST_FLOOR / len(power))
    centres = (np.arange(len(medians)) + 0.5) * block
    floor = np.interp(np.arange(len(power)), centres, medians / np.log(2)).astype(np.float32)
    # A tone is scaled as a whole: cutting off only its top would broaden it.
    around = sliding_window_view(np.pad(power / _TONE_CEILING, _TONE_REACH_BINS), len(power))
    for neighbours in around:
        np.maximum(floor, neighbours, out=floor)
    return np.asarray(bins / np.sqrt(floor), np.complex64)
