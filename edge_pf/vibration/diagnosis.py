"""Naming a bearing's damaged part from the lines in its envelope spectrum.

Each defect is sought in every band, at every slip, and at several line widths, since the speed drifts within a
record. It is named only if its fundamental stands out, its harmonics or sidebands agree at the same slip, and it is
neither a shaft's harmonic nor just one in a crowd of lines, such as gears make.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_pf.readings import Defect
from edge_pf.vibration.envelope import Envelopes, envelope_spectra
from edge_pf.vibration.lines import Lines
from edge_pf.vibration.settings import Band, VibrationSettings
from edge_pf.vibration.spectrum import Levels, Spectrum

HARMONICS = 4
FEWEST_IMPACTS = 10  # in the record; with fewer, a line cannot be told from its surroundings

# Evidence is about -ln of the chance that noise alone does as much. The search makes some e^10 independent tries, so
# noise passes both tests less than once in e^15 records. The margin is for machines, which are more than noise.
FUNDAMENTAL_EVIDENCE = 14.0
SUPPORTING_EVIDENCE = 12.0
LEAST_DEPTH = 0.04  # the share of a band's power that must vary: in a long record even sound rollers leave a trace

_DRIFTS = (0.0, 0.002, 0.006, 0.018)  # of the speed within the record
_NOISE_EVIDENCE = 0.5  # at most what noise gives a line on average
_TRAIN_HARMONICS = 3
_SIDEBAND_HARMONICS = 2
_MOST_SIDEBANDS = 4
_SIDEBAND_SHARE = 0.02
_SHAFT_GUARD = 0.002
_FINEST_STEP = 0.5 / HARMONICS
_PEAKS_TRIED = 4
_RINGS_PER_IMPACT = 10  # an impact rings a resonance far above its own rate; lower down, gear tones beat
_LINE_BINS = 1.5  # the window and the padding make neighbouring bins alike: this many count as one


@dataclass(frozen=True, slots=True)
class Finding:
    defect: Defect
    frequency_hz: float  # as found, with its slip
    band_hz: Band
    evidence: float  # of the harmonics together
    has_sidebands: bool


class _Pattern(NamedTuple):
    """The lines that a defect makes, in orders of the shaft."""

    defect: Defect
    order: float
    sideband_order: float  # 0 for none


def can_resolve(spectrum: Spectrum, defect_hz: float) -> bool:
    """Whether the record is long enough, and sampled fast enough, to show this frequency and its second harmonic."""
    return defect_hz * spectrum.duration_s >= FEWEST_IMPACTS and 5 * defect_hz < len(spectrum.bins) * spectrum.step_hz


def diagnose(spectrum: Spectrum, shaft_hz: float, settings: VibrationSettings) -> Finding | None:
    """The defect with the most evidence, or None where all are weak."""
    patterns = [each for each in _patterns(settings.orders) if can_resolve(spectrum, each.order * shaft_hz)]
    if not patterns:
        return None
    highest_order = (HARMONICS + 0.5) * (1 + settings.slip) * max(pattern.order for pattern in patterns)
    search = _Search(envelope_spectra(spectrum, highest_order * shaft_hz), shaft_hz, patterns, settings)
    return max((finding for pattern in patterns for finding in search.findings(pattern)), key=_rank, default=None)


def _patterns(orders: Mapping[Defect, float]) -> Iterator[_Pattern]:
    """A defect on the inner race passes through the load once a turn, and one on a roller once a turn of the cage."""
    cage_order = _cage_order(orders)
    for defect, order in orders.items():
        yield _Pattern(defect, order, {"inner": 1.0, "ball": cage_order}.get(defect, 0.0))
        if defect == "ball":  # it strikes both races in each spin, and often the two alike
            yield _Pattern(defect, 2 * order, cage_order)


def _cage_order(orders: Mapping[Defect, float]) -> float:
    """The races' orders add up to the number of rollers, which gives it away. 0 if it is not known."""
    implied = orders["outer"] / (orders["outer"] + orders["inner"]) if orders.keys() >= {"outer", "inner"} else 0.0
    return orders.get("cage", implied)


def _rank(finding: Finding) -> tuple[bool, float]:
    """Damaged rollers and races show at the cage's order too. Where two orders nearly agree, sidebands decide."""
    weight = 1.0 if finding.defect == "outer" else 1.5 if finding.has_sidebands else 1 / 1.5
    return finding.defect != "cage", weight * finding.evidence


class _Search:
    """Frequencies in here are in bins."""

    def __init__(
        self, envelopes: Envelopes, shaft_hz: float, patterns: Sequence[_Pattern], settings: VibrationSettings
    ) -> None:
        self._envelopes = envelopes
        self._lags = envelopes.depths.shape[1]
        self._sums = np.zeros((self._lags + 1, len(envelopes.depths)))
        np.cumsum(envelopes.depths.T[1:], axis=0, out=self._sums[2:])
        self._shaft = shaft_hz / envelopes.step_hz
        self._shafts = [order * self._shaft for order in (1.0, *settings.other_shaft_orders)]
        self._nominals = [pattern.order * self._shaft for pattern in patterns]
        self._cage = _cage_order(settings.orders) * self._shaft
        self._slip = settings.slip

    def findings(self, pattern: _Pattern) -> Iterator[Finding]:
        """The best credible one at each drift."""
        envelopes, nominal = self._envelopes, pattern.order * self._shaft
        harmonics = [n for n in range(1, HARMONICS + 1) if (n * (1 + self._slip) + 0.1) * nominal < self._lags]
        floors = {n: self._floor(n * nominal, nominal) for n in harmonics}
        for drift in (drift for drift in _DRIFTS if not 0 < drift * nominal * HARMONICS < 2):
            tried = self._fundamentals(nominal, drift)
            evidence, has_sidebands = self._weigh(pattern, tried, drift, floors)
            for _ in range(_PEAKS_TRIED):
                at, band = map(int, np.unravel_index(np.argmax(evidence), evidence.shape))
                if not evidence[at, band]:
                    break
                lines, found = Lines(envelopes.depths[band], drift), float(tried[at])
                if not self._is_locked_to_a_shaft(found, drift) and self._is_credible(lines, found, pattern):
                    place = found * envelopes.step_hz, envelopes.bands_hz[band]
                    yield Finding(pattern.defect, *place, float(evidence[at, band]), bool(has_sidebands[at, band]))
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
        if any(lines.continues_comb(found, each, self._slip) for each in (*self._shafts, self._cage) if each):
            return False
        shafts = np.array([self._shaft, found / pattern.order])  # as given, and if all the slip is an error in that
        sidebands = np.arange(-_MOST_SIDEBANDS, _MOST_SIDEBANDS + 1)[:, None] * shafts * (pattern.sideband_order or 1)
        family = np.arange(HARMONICS + 1)[:, None] * found + sidebands.ravel()
        explained = [
            (family.ravel(), 0.0),
            (np.arange(0, self._lags, found), _FINEST_STEP / found),
            (np.arange(0, self._lags, self._shaft), 0.0),
            (np.arange(1, HARMONICS) * self._shaft, self._slip),
            *((np.arange(1, HARMONICS) * nominal, self._slip) for nominal in self._nominals),
        ]
        return not lines.is_crowded(found, explained)

    def _fundamentals(self, nominal: float, drift: float) -> NDArray[np.float64]:
        """Across the slip, finely enough for the highest harmonic to miss no line."""
        step = max(_FINEST_STEP, drift * nominal / 4, _DRIFTS[1] * nominal / 16)
        steps = int(self._slip * nominal / step)
        return nominal + step * np.arange(-steps, steps + 1.0)

    def _is_locked_to_a_shaft(self, found: float, drift: float) -> bool:
        """As a bearing's orders never are. A very slow shaft is left out: its harmonics leave no room between them."""
        is_slow = found < self._shaft  # then the whole slip may be a bin or two, and a line's flank must not pass
        guard = (_SHAFT_GUARD + drift / 2) * found + (1.0 if is_slow else 2 * _FINEST_STEP)
        return any(
            abs(found - shaft * round(found / shaft)) <= guard
            for shaft in self._shafts
            if shaft >= min(self._shaft, found / 2.5, 20 * guard)
        )

    def _floor(self, centre: float, spacing: float) -> Levels:
        """The mean power of the noise around a line in each band, from the median, which lines hardly move."""
        middle = round(centre)
        reach = min(round(max(32, spacing / 4)), middle - 2)
        around = self._envelopes.depths[:, middle - reach : middle + reach + 1 : max(1, reach // 128)]
        return np.asarray(np.maximum(np.median(around, axis=1) / math.log(2), 1e-12))

    def _evidence(self, centres: NDArray[np.float64], width: float, floor: Levels) -> Levels:
        """By centre and band: Chernoff's bound on the chance of so high a mean of exponential noise."""
        count = max(1, round(width))
        starts = np.clip(np.rint(centres - (count - 1) / 2).astype(np.intp), 0, self._lags - count)
        ratio = np.maximum((self._sums[starts + count] - self._sums[starts]) / (count * floor), 1.0)
        return np.asarray(max(1.0, count / _LINE_BINS) * (ratio - 1 - np.log(ratio)))
