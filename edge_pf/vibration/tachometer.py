"""The speed through a record, from a tachometer's pulses."""

import numpy as np

from edge_pf.vibration.waveform import Samples

_FEWEST_PULSES = 4
_FEWEST_TURNS = 8  # to count whole turns only
_NEIGHBOURS = 4  # on either side of an interval, to say how long it should be
_MOST_IRREGULAR_SHARE = 0.2
_IRREGULAR = 0.2  # of a usual interval
_MOST_SPEEDS = 16_384


def tachometer_rpms(signal: Samples, duration_s: float, pulses_per_turn: int) -> Samples | None:
    """Speeds evenly spread over the record. None if the pulses are too few or irregular, or cover too little."""
    if len(signal) < _FEWEST_PULSES or not np.isfinite(signal).all():
        return None
    times_s = signal if np.all(signal[1:] > signal[:-1]) else _rising_edges(signal) * duration_s / len(signal)
    times_s = times_s[(times_s >= 0) & (times_s <= duration_s)]
    if len(times_s) < _FEWEST_PULSES or times_s[-1] - times_s[0] < duration_s / 2:
        return None
    times_s = times_s[np.concatenate([[True], _in_usual_intervals(times_s) > 1 / 2])]  # without bounces
    steps = _in_usual_intervals(times_s)
    pulses = np.maximum(np.rint(steps), 1)  # with any that were missed
    if np.mean(np.abs(steps - 1) > _IRREGULAR) > _MOST_IRREGULAR_SHARE:
        return None
    turns = np.concatenate([[0.0], np.cumsum(pulses)]) / pulses_per_turn
    if turns[-1] >= _FEWEST_TURNS:  # the marks on a shaft are never quite evenly spaced
        turns, times_s = turns[::pulses_per_turn], times_s[::pulses_per_turn]
    evenly_s = np.linspace(0, duration_s, min(4 * len(times_s), _MOST_SPEEDS))
    return np.asarray(np.interp(evenly_s, (times_s[1:] + times_s[:-1]) / 2, 60 * np.diff(turns) / np.diff(times_s)))


def _rising_edges(signal: Samples) -> Samples:
    """The rising edges, in samples. Each goes from under a third of the range to over two thirds, unlike noise."""
    low, high = np.percentile(signal[:: 1 + len(signal) // 200_000], (0.02, 99.98))
    lower, upper = low + (high - low) / 3, high - (high - low) / 3
    is_high = signal > upper
    decided = np.flatnonzero(is_high | (signal < lower))
    after = decided[1:][is_high[decided[1:]] & ~is_high[decided[:-1]]]
    return np.asarray(after - (signal[after] - upper) / (signal[after] - signal[after - 1]))


def _in_usual_intervals(times_s: Samples) -> Samples:
    intervals_s = np.diff(times_s)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(intervals_s, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    return np.asarray(intervals_s / np.median(around, axis=1))
