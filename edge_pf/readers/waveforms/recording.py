"""What the readers of all waveform formats share: the choice of a signal, its limits, and details such as the rate."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from edge_pf.errors import InputError
from edge_pf.figures import significant
from edge_pf.readers.cells.names import TIME_UNIT_WORDS, Column, find_column, key, vocabulary
from edge_pf.readers.options import NO_OPTIONS, TIME_UNITS_S, TableOptions
from edge_pf.vibration.waveform import Samples

MOST_SAMPLES = 16_000_000

_RATE_NAMES = vocabulary(
    "fs sr sf srate samplerate samplingrate samplefrequency samplingfrequency samplingfreq samplefreq abtastrate"
)
_RATE_UNIT = re.compile(r"([km]?)(hz|sps|ss|sas|1s|samples?(s|sec|persecond)?|)")
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6}
_STEP_NAMES = vocabulary("dt deltat deltax sampleinterval samplinginterval")
_PULSES = re.compile(r"(tach|tacho|tachometer|keyphasor)(pulses?|signal|times?)?\d?")
_LEAST_PLAIN_RATE_HZ = 500  # below this, something that is called just "rate" is more likely the shaft's


@dataclass(frozen=True, slots=True)
class Request:
    signal: str | None = None
    options: TableOptions = NO_OPTIONS
    most_samples: int = MOST_SAMPLES
    tachometer: str | None = None

    @property
    def most_bytes(self) -> int:
        """The largest size of a file that is unpacked or held whole: four signals of doubles at the longest."""
        return self.most_samples * 32

    def choose_tachometer(self, columns: Sequence[Column]) -> Column | None:
        """The one asked for, or else a signal beside the others that is named as pulses are."""
        if self.tachometer is not None:
            return find_column(columns, self.tachometer, "signal")
        named = (each for each in columns if _PULSES.fullmatch(key(each.bare_name.rpartition(".")[2])))
        return next((column for column in named if not column.is_in_rpm and len(columns) > 1), None)

    def choose(self, columns: Sequence[Column], signals: Sequence[Column] | None = None) -> Column:
        """The one asked for, or else the first of those that are `signals`."""
        if self.signal is not None:
            return find_column(columns, self.signal, "signal")
        candidates = columns if signals is None else signals
        if not candidates:
            raise InputError("it holds no signal")
        return candidates[0]

    def require_room(self, samples: float) -> None:
        if samples > self.most_samples:
            raise InputError(f"it has more than {self.most_samples:,} samples in a signal; cut it into shorter records")

    def require_size(self, size_bytes: float, share: float = 1.0) -> None:
        """Refuses a file that is too large to hold in memory with all its signals."""
        if size_bytes > (limit := self.most_bytes * share):
            raise InputError(f"it is larger than {limit / 1e6:g} MB; cut it into shorter records")


def speed_facts(rpms: Samples) -> tuple[float | None, Samples | None]:
    """The mean speed, and its course if there is more than one value. Gaps are left out."""
    rpms = rpms[np.isfinite(rpms)].astype(np.float64)
    return abs(float(rpms.mean())) if len(rpms) else None, np.abs(rpms) if len(rpms) > 1 else None


def rate_from_times(times_s: Samples, stride: int = 1) -> float | None:
    """The sample rate from times that are `stride` samples apart; None if they are uneven.

    It goes by the first and the last, since each is rounded.
    """
    if len(times_s) < 2 or not 0 < (duration_s := float(times_s[-1] - times_s[0])) < math.inf:
        return None
    step_s = duration_s / (len(times_s) - 1)
    off_line_s = np.abs(times_s - np.linspace(times_s[0], times_s[-1], len(times_s))).max()
    return significant(stride / step_s, 7) if off_line_s <= 0.01 * duration_s + step_s / 2 else None


def rises_evenly(values: Samples) -> bool:
    """Whether the numbers rise by even steps, as times and row numbers do, and no vibration does."""
    if len(values) < 3 or not values[0] < values[-1] < math.inf or not np.all(values[1:] >= values[:-1]):
        return False
    off_line = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(off_line < 0.1 * (values[-1] - values[0]))


def counts_rows(values: Samples) -> bool:
    return bool(np.all(np.diff(values) == 1))


def find_rate_and_speed(details: Iterable[tuple[str, float]]) -> tuple[float | None, float | None]:
    """The sample rate and the speed, from named numbers, such as a file's scalars or the lines above its table."""
    rate_hz = rpm = None
    for name, value in details:
        column = Column(0, name)
        bare, unit = key(re.sub(r"(?i)_?k?hz$", "", column.bare_name)), key(column.unit)
        if column.is_in_rpm and column.is_measured and 0 <= value < math.inf:
            rpm = value if rpm is None else rpm
        elif 0 < value < math.inf and rate_hz is None:
            if bare in _RATE_NAMES or (bare == "rate" and value >= _LEAST_PLAIN_RATE_HZ):
                known = _RATE_UNIT.fullmatch(unit)
                rate_hz = value * _PREFIXES[known[1]] if known else None
            elif bare in _STEP_NAMES and (step_unit := TIME_UNIT_WORDS.get(unit or "s")):
                rate_hz = 1 / TIME_UNITS_S[step_unit] / value
    return rate_hz, rpm
