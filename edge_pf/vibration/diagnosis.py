"""Seeking the lines of a bearing's damaged parts in its envelope spectrum.

Each defect is sought in every band, at every slip, and at several line widths, since the slip drifts within a
record. It is found only if its fundamental stands out, its harmonics or sidebands agree at the same slip, and it is
neither a shaft's harmonic nor just one in a crowd of lines, such as gears make.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_pf.readings import Defect
from edge_pf.vibration.lines import HARMONICS, RIVALS_UP_TO, Lines
from edge_pf.vibration.settings import Band, VibrationSettings
from edge_pf.vibration.spectrum import Levels, Spectrum
from edge_pf.vibration.speed import Speed, Tracked

FEWEST_IMPACTS = 10  # in the record; with fewer, a line cannot be told from its surroundings

# Evidence is about -ln of the chance that Gaussian noise does as much. These keep noise out of a search of e^10 tries.
FUNDAMENTAL_EVIDENCE = 14.0
SUPPORTING_EVIDENCE = 12.0
LEAST_DEPTH = 0.04  # the share of a band's power that must vary: in a long record even healthy rollers leave a trace

_DRIFTS = (0.0, 0.002, 0.006, 0.018)  # of the slip within the record
_NOISE_EVIDENCE = 0.5  # at most what noise gives a line on average
_TRAIN_HARMONICS = 3
_SIDEBAND_HARMONICS = 2
_MOST_SIDEBANDS = 4
_SIDEBAND_SHARE = 0.02
# A line with a stronger one whole turns away is that one's sideband. Rollers are not loaded once a turn at all.
_MOST_SHAFT_SIDEBAND: dict[Defect, float] = {"outer": 2.0, "inner": 2.0, "ball": 0.5, "cage": math.inf}
_SLOW_SHARE = 0.05  # of a defect's frequency: below it the envelope swells with the load, or as a roller turns over
_SHAFT_GUARD = 0.002
_FINEST_STEP = 0.5 / HARMONICS
_PEAKS_TRIED = 4
_MOST_BAND_PARTS = 4
_RINGS_PER_IMPACT = 10  # an impact rings a resonance far above its own rate; lower down, gear tones beat
_LINE_BINS = 1.5  # the window and the padding make neighbouring bins alike: this many count as one


@dataclass(frozen=True, slots=True)
class Finding:
    defect: Defect
    frequency_hz: float  # as found, with its slip
    band_hz: Band
    evidence: float  # of the harmonics together
    has_sidebands: bool
    depth: float = 0.0  # the share of the band's power that varies at that frequency
    offset: float = 0.0  # from where the defect's order puts it, as a share


class _Pattern(NamedTuple):
    """The lines that a defect makes, in orders of the shaft."""

    defect: Defect
    order: float
    sideband_order: float  # 0 for none


def can_resolve(spectrum: Spectrum, defect_hz: float) -> bool:
    """Whether the record is long enough, and sampled fast enough, to show this frequency and its second harmonic."""
    return defect_hz * spectrum.duration_s >= FEWEST_IMPACTS and 5 * defect_hz < len(spectrum.bins) * spectrum.step_hz


def search_reach(speed: Speed, settings: VibrationSettings) -> float:
    """How far from its order a defect is sought, as a share. An order from a similar bearing's table is off too."""
    return settings.slip + max(settings.slip, _speed_uncertainty(speed, settings))


def find_defects(tracked: Tracked, settings: VibrationSettings) -> Iterator[Finding]:
    """Each credible line of each part that the record can show."""
    # A defect on the inner race passes through the load once a turn, and one on a roller once a turn of the cage.
    sideband_orders = {"inner": 1.0, "ball": _cage_order(settings.orders)}
    search = _Search(tracked, settings)
    for defect, order in settings.line_orders:
        if can_resolve(tracked.spectrum, order * tracked.speed.hz):
            yield from search.findings(_Pattern(defect, order, sideband_orders.get(defect, 0.0)))


def _speed_uncertainty(speed: Speed, settings: VibrationSettings) -> float:
    """How far the speed may be off, as a share. Zero once it is established."""
    return 0.0 if speed.origin else settings.speed_tolerance / 2


def _cage_order(orders: Mapping[Defect, float]) -> float:
    """The cage's order: as given, or from the races' orders, which add up to the number of rollers. Else 0."""
    implied = orders["outer"] / (orders["outer"] + orders["inner"]) if orders.keys() >= {"outer", "inner"} else 0.0
    return orders.get("cage", implied)


class _Search:
    """Searches one record's envelope spectra for defects. Frequencies are in bins."""

    def __init__(self, tracked: Tracked, settings: VibrationSettings) -> None:
        envelopes, speed = tracked.envelopes, tracked.speed
        self._spectrum, self._envelopes = tracked.spectrum, envelopes
        self._lags = envelopes.depths.shape[1]
        self._sums = np.zeros((self._lags + 1, len(envelopes.depths)))
        self._sums[2:] = envelopes.depths.T[1:]
        np.cumsum(self._sums, axis=0, out=self._sums)
        self._shaft = speed.hz / envelopes.step_hz
        self._others = [order * self._shaft for order in settings.gear_orders]
        self._exact_shafts = [self._shaft, *self._others] if speed.origin else self._others
        self._nominals = [order * self._shaft for _, order in settings.line_orders]
        self._cage = _cage_order(settings.orders) * self._shaft
        self._slip = settings.slip
        self._comb_reach = settings.slip + _speed_uncertainty(speed, settings)
        self._reach = search_reach(speed, settings)

    def findings(self, pattern: _Pattern) -> Iterator[Finding]:
        """The best credible finding at each drift."""
        envelopes, nominal = self._envelopes, pattern.order * self._shaft
        harmonics = [n for n in range(1, HARMONICS + 1) if (n * (1 + self._reach) + 0.1) * nominal < self._lags]
        floors = {n: self._floor(n * nominal, nominal) for n in harmonics}
        for drift in (drift for drift in _DRIFTS if not 0 < drift * nominal * HARMONICS < 2):
            tried = self._fundamentals(nominal, drift)
            tried = tried[self._evidence(tried, drift * nominal, floors[1]).max(axis=1) >= FUNDAMENTAL_EVIDENCE]
            if not len(tried):
                continue
            evidence, has_sidebands = self._weigh(pattern, tried, drift, floors)
            for _ in range(_PEAKS_TRIED):
                at, band = map(int, np.unravel_index(np.argmax(evidence), evidence.shape))
                if not evidence[at, band]:
                    break
                lines, found = Lines(envelopes.depths[band], drift), float(tried[at])
                if not self._is_locked_to_a_shaft(found, drift) and self._is_credible(lines, found, pattern):
                    place = found * envelopes.step_hz, envelopes.bands_hz[band]
                    support = float(evidence[at, band]), bool(has_sidebands[at, band])
                    depth = min(max(math.sqrt(lines.power_at(found)), self._plain_depth(*place)), 1.0)
                    yield Finding(pattern.defect, *place, *support, depth, found / nominal - 1)
                    break
                evidence[np.abs(tried - found) <= max(_LINE_BINS, drift * nominal / 2)] = 0.0

    def _weigh(
        self, pattern: _Pattern, tried: NDArray[np.float64], drift: float, floors: dict[int, Levels]
    ) -> tuple[Levels, NDArray[np.bool_]]:
        """By fundamental and band: the harmonics' evidence, or 0 where it will not do, and if there are sidebands."""
        nominal, sideband = pattern.order * self._shaft, pattern.sideband_order * self._shaft

        def evidence(harmonic: int, offset: float) -> Levels:
            return self._evidence(harmonic * tried + offset, harmonic * drift * nominal, floors[harmonic])

        harmonics = np.stack([evidence(n, 0.0) for n in floors])
        offsets = (-sideband, sideband) if 0 < sideband < nominal / 2 else ()
        sidebands = sum(evidence(n, at) - _NOISE_EVIDENCE for n in floors if n <= _SIDEBAND_HARMONICS for at in offsets)
        support = (harmonics[1:] - _NOISE_EVIDENCE).sum(axis=0) + sidebands
        tops = np.array([top_hz for _, top_hz in self._envelopes.bands_hz]) / self._envelopes.step_hz
        rings = tops >= min(_RINGS_PER_IMPACT * nominal, tops.max())
        # Tones that beat give a line, and their overtones a second. Impacts give a whole train.
        is_train = harmonics[:_TRAIN_HARMONICS].min(axis=0) >= SUPPORTING_EVIDENCE / 2
        is_no_beat = is_train | (self._envelopes.tonal_shares < LEAST_DEPTH)
        passed = rings & is_no_beat & (harmonics[0] >= FUNDAMENTAL_EVIDENCE) & (support >= SUPPORTING_EVIDENCE)
        total = np.where(passed, harmonics.sum(axis=0), 0.0)
        return total, sidebands > SUPPORTING_EVIDENCE + _SIDEBAND_SHARE * total

    def _is_credible(self, lines: Lines, found: float, pattern: _Pattern) -> bool:
        if lines.power_at(found) < LEAST_DEPTH**2:
            return False
        spacings = filter(None, (self._shaft, *self._others, self._cage))
        if any(lines.continues_comb(found, spacing, self._comb_reach) for spacing in spacings):
            return False
        if lines.strongest_sibling(found, self._shaft) > _MOST_SHAFT_SIDEBAND[pattern.defect]:
            return False
        shafts = np.array([self._shaft, found / pattern.order])  # as given, and if all the slip is an error in that
        sidebands = np.arange(-_MOST_SIDEBANDS, _MOST_SIDEBANDS + 1)[:, None] * shafts * (pattern.sideband_order or 1)
        family = np.arange(0, min(self._lags + found, (RIVALS_UP_TO + 1) * found), found)[:, None] + sidebands.ravel()
        explained = [
            (family.ravel(), 0.0),
            (np.array([_SLOW_SHARE / 2 * found]), 1.0),
            (np.arange(0, self._lags, found), _FINEST_STEP / found),
            (np.arange(0, self._lags, self._shaft), 0.0),
            (np.arange(1, HARMONICS) * self._shaft, self._slip),
            *((np.arange(1, HARMONICS) * nominal, self._slip) for nominal in self._nominals),
        ]
        return not lines.is_crowded(found, explained)

    def _plain_depth(self, hz: float, band_hz: Band) -> float:
        """The depth without prewhitening, since very regular impacts ring in tones. The band's best part counts."""
        parts = min(max(int((band_hz[1] - band_hz[0]) / (_RINGS_PER_IMPACT * hz)), 1), _MOST_BAND_PARTS)
        return max(self._spectrum.depth(part, hz) for part in pairwise(np.linspace(*band_hz, parts + 1)))

    def _fundamentals(self, nominal: float, drift: float) -> NDArray[np.float64]:
        """The fundamentals to try, in steps so fine that the highest harmonic misses no line."""
        step = max(_FINEST_STEP, drift * nominal / 4, _DRIFTS[1] * nominal / 16)
        steps = int(self._reach * nominal / step)
        return nominal + step * np.arange(-steps, steps + 1.0)

    def _is_locked_to_a_shaft(self, found: float, drift: float) -> bool:
        """Whether the line is at a shaft's harmonic. A very slow shaft is left out: its harmonics are too dense."""
        is_slow = found < self._shaft  # then the whole slip may be a bin or two, and a line's flank must not pass
        guard = (_SHAFT_GUARD + drift / 2) * found + (1.0 if is_slow else 2 * _FINEST_STEP)
        return any(
            abs(found - shaft * round(found / shaft)) <= guard
            for shaft in self._exact_shafts
            if shaft >= min(self._shaft, found / 2.5, 20 * guard)
        )

    def _floor(self, centre: float, spacing: float) -> Levels:
        """The mean power of the noise around a line in each band, from the median, which lines hardly move."""
        middle = round(centre)
        reach = min(round(max(32, spacing / 4)), middle - 2)
        around = self._envelopes.depths[:, middle - reach : middle + reach + 1 : max(1, reach // 128)]
        return np.asarray(np.maximum(np.sort(around)[:, around.shape[1] // 2] / math.log(2), 1e-12))

    def _evidence(self, centres: NDArray[np.float64], width: float, floor: Levels) -> Levels:
        """The evidence by centre and band, from Chernoff's bound on so high a mean of exponential noise."""
        count = max(1, round(width))
        starts = np.clip(np.rint(centres - (count - 1) / 2).astype(np.intp), 0, self._lags - count)
        ratio = np.maximum((self._sums[starts + count] - self._sums[starts]).astype(np.float32) / (count * floor), 1.0)
        return np.asarray(max(1.0, count / _LINE_BINS) * (ratio - 1 - np.log(ratio)))
