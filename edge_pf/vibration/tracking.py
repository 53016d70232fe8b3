"""How the speed changes within a record, from the vibration itself.

A change of speed stretches the whole spectrum, which on a logarithmic axis is a shift. So the record is cut into
frames, and each frame's lines are slid along that axis until they match the other frames'. No line need be known.
The record is then straightened and the search repeated, since lines that had smeared within a frame now count too.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge_pf.vibration.angle import even_angle_places
from edge_pf.vibration.spectrum import SINGLE, Levels, Spectrum, fast_length, noise_floor, prewhiten
from edge_pf.vibration.waveform import Samples

_FRAME_S, _FRAME_TURNS = 0.25, 5  # the longer of the two
_FEWEST_FRAMES, _MOST_FRAMES = 6, 100  # end to end; they overlap by half
_FRAME_BINS = 384
_FRAME_SAMPLES = 4 * _FRAME_BINS
_LOWEST_BIN = 3
_ENVELOPE_BANDS = 4
_LEAST_LINE = 3.0  # times the noise, in a frame
_LEAST_SHARP_LINE = 8.0  # times the power around it, in the whole record
_LEAST_STEADY_TONE, _STEADY_FLOOR_BINS = 20.0, 16
_MAIN_LOBE_BINS, _SIDE_LOBE_BINS = 2, 5  # on each side of a tone
_LEAST_GAIN = 1.1
_SPEEDS = 2048
_WHITENING_BINS, _FRAME_FLOOR_BINS, _NEARBY_BINS = 512, 48, 64

# For each pass: the step of the logarithmic axis, and the farthest shift. Both are shares of the speed.
_PASSES = ((0.003, 0.3), (0.001, 0.02))
_LARGEST_MOVE = 8  # steps from one frame to the next
_MOVE_COST = 0.003  # for each step, where a perfect match earns 1


def track_speed(spectrum: Spectrum, shaft_hz: float, start: Samples | None = None) -> Samples | None:
    """Find relative speeds, evenly spread over the record. Returns `start` unless they clearly sharpen its lines.

    None stands for a steady speed.
    """
    frames = spectrum.duration_s / max(_FRAME_S, _FRAME_TURNS / shaft_hz)
    count = round(min(max(frames, _FEWEST_FRAMES), _MOST_FRAMES) * 2) * _FRAME_SAMPLES // 2
    signals = _signals(spectrum, count)
    even = np.arange(count, dtype=np.float64)
    speeds = np.ones(count) if start is None else np.interp(even, np.linspace(0, count - 1, len(start)), start)
    places, straight = _straighten(signals, speeds)
    best, to_beat = start, _LEAST_GAIN * _sharpness(straight)
    for number, (step, reach) in enumerate(_PASSES):
        shifts = step * _align(_frame_lines(straight, step), round(reach / step), is_nearly_aligned=number > 0)
        speeds = speeds * np.exp(np.interp(even, places, _between_frames(shifts)))
        places, straight = _straighten(signals, speeds)
        if (sharpness := _sharpness(straight)) > to_beat:
            best, to_beat = np.interp(np.linspace(0, count - 1, _SPEEDS), even, speeds), sharpness
    return best


def _signals(spectrum: Spectrum, count: int) -> Levels:
    """The low end of the vibration, for shafts and gears, and the envelopes of a few bands, for whatever knocks."""
    length = round(count / (spectrum.duration_s * spectrum.step_hz))  # with the spectrum's padding
    kept = length // 4
    rows = np.zeros((1 + _ENVELOPE_BANDS, length // 2 + 1), np.complex64)
    rows[0, : min(kept, len(spectrum.bins))] = spectrum.bins[:kept]
    width = len(spectrum.bins) // _ENVELOPE_BANDS
    bands = np.zeros((_ENVELOPE_BANDS, fast_length(width + kept)), np.complex64)
    bands[:, :width] = prewhiten(spectrum.bins, _WHITENING_BINS)[: _ENVELOPE_BANDS * width].reshape(-1, width)
    envelopes = np.fft.rfft(np.abs(np.fft.ifft(bands, norm=SINGLE)) ** 2, norm=SINGLE)[:, 1:kept]
    rows[1:, 1 : 1 + envelopes.shape[1]] = envelopes
    _remove_steady_tones(rows[:, :kept])
    rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    return np.fft.irfft(rows, length, norm=SINGLE)[:, :count]


def _remove_steady_tones(rows: NDArray[np.complex64]) -> None:
    """Remove the lines that are sharp already. They are the grid's, or else the speed is steady."""
    power = np.abs(rows) ** 2
    is_tone = power > _LEAST_STEADY_TONE * noise_floor(power, _STEADY_FLOOR_BINS)
    # The grid's own lines are in the first row. Their side lobes would fill the record's first and last frame.
    for number, row in enumerate(rows):
        reach = _SIDE_LOBE_BINS if number == 0 else _MAIN_LOBE_BINS
        row[sliding_window_view(np.pad(is_tone[number], reach), 2 * reach + 1).any(axis=1)] = 0


def _straighten(signals: Levels, speeds: Samples) -> tuple[Samples, Levels]:
    places = even_angle_places(speeds, len(speeds), np.arange(len(speeds), dtype=np.float64))
    return places, _interpolate(signals, places)


def _interpolate(rows: Levels, places: Samples) -> Levels:
    below = np.minimum(places.astype(np.intp), rows.shape[1] - 2)
    left, right = rows.take(below, axis=1), rows.take(below + 1, axis=1)
    return np.asarray(left + (right - left) * (places - below).astype(np.float32))


def _sharpness(signals: Levels) -> float:
    """How sharp the lines are. Each counts by its share of the power near it, so one loud hum cannot dominate."""
    bins = np.fft.rfft(signals, norm=SINGLE)[:, : signals.shape[1] // 4]
    power = (np.abs(bins) ** 2).reshape(len(signals), -1, _NEARBY_BINS)
    ratios = power / np.maximum(power.mean(axis=2, keepdims=True), np.finfo(np.float32).tiny)
    return float(np.maximum(ratios - _LEAST_SHARP_LINE, 0).sum()) + _LEAST_SHARP_LINE * math.sqrt(len(power[0]))


def _frame_lines(signals: Levels, step: float) -> Levels:
    """How far lines stand out in all the signals together, by frame and logarithmic frequency."""
    frames = sliding_window_view(signals, _FRAME_SAMPLES, axis=1)[:, :: _FRAME_SAMPLES // 2]
    padded = np.zeros((*frames.shape[:2], 2 * _FRAME_SAMPLES), np.float32)
    np.multiply(frames, np.hanning(_FRAME_SAMPLES).astype(np.float32), out=padded[..., :_FRAME_SAMPLES])
    power = np.abs(np.fft.rfft(padded, norm=SINGLE)[..., : 2 * _FRAME_BINS]) ** 2
    lines = np.log(np.maximum(power / (_LEAST_LINE * noise_floor(power, _FRAME_FLOOR_BINS)), 1)).sum(axis=0)
    at = np.exp(np.arange(math.log(2 * _LOWEST_BIN), math.log(2 * _FRAME_BINS - 1), step))
    stretched = _interpolate(lines - lines.mean(axis=1, keepdims=True), at)
    stretched *= np.sqrt(at, dtype=np.float32)  # or a low line would count for more, being wider
    return stretched


def _align(lines: Levels, reach: int, *, is_nearly_aligned: bool) -> Samples:
    """Each frame's shift in steps, to match all the others. A rough first match is to the middle frame alone."""
    length = fast_length(lines.shape[1] + 2 * reach)
    scaled = lines / np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-9)
    transforms = np.fft.rfft(np.pad(scaled, ((0, 0), (0, length - lines.shape[1]))), norm=SINGLE)
    radians_per_step = 2 * np.pi * np.fft.rfftfreq(length).astype(np.float32)

    def match(patterns: NDArray[np.complexfloating]) -> Samples:
        fits = np.fft.irfft(transforms * patterns.conj(), length, norm=SINGLE)[:, np.arange(-reach, reach + 1)]
        return _best_path(fits * math.sqrt(length)) - reach

    shifts = np.zeros(len(lines)) if is_nearly_aligned else match(transforms[len(lines) // 2])
    for _ in range(2):
        radians = radians_per_step * shifts[:, None].astype(np.float32)
        aligned = transforms * (np.cos(radians) + 1j * np.sin(radians))
        shifts = match((aligned.sum(axis=0) - aligned) / (len(lines) - 1))
        shifts -= shifts.mean()
    return shifts


def _best_path(fits: Levels) -> Samples:
    """The best column in each row, by Viterbi's method with a cost for each move, refined by a parabola."""
    moves = np.arange(-_LARGEST_MOVE, _LARGEST_MOVE + 1)
    columns = np.arange(fits.shape[1])
    sources = np.clip(columns[:, None] + moves, 0, len(columns) - 1)
    costs = _MOVE_COST * np.abs(moves)
    totals, came_from = fits[0], []
    for row in fits[1:]:
        options = totals[sources] - costs
        came_from.append(sources[columns, options.argmax(axis=1)])
        totals = row + options.max(axis=1)
    path = [int(totals.argmax())]
    for origins in reversed(came_from):
        path.append(origins[path[-1]])
    at = np.clip(path[::-1], 1, len(columns) - 2)
    left, middle, right = (fits[np.arange(len(fits)), at + side] for side in (-1, 0, 1))
    return np.asarray(at + np.clip((right - left) / np.maximum(2 * (2 * middle - left - right), 1e-9), -1, 1))


def _between_frames(values: Samples) -> Samples:
    """Interpolate from the frames' middles to every sample. The two ends carry on straight."""
    ends = np.pad(values, 1, "reflect", reflect_type="odd")
    return np.interp(
        np.arange((len(ends) - 1) * _FRAME_SAMPLES // 2) / (_FRAME_SAMPLES // 2), np.arange(len(ends)), ends
    )
