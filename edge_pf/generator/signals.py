"""Blocks of samples, and the names of their columns."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_pf.errors import InputError
from edge_pf.generator.machine import require_between
from edge_pf.times import LATEST_TIME_S

RATE_HZ_RANGE = (200.0, 100_000.0)

VECTORS = ("i_s", "i_r", "v_s", "v_r")
DQ = tuple(vector + axis for vector in VECTORS for axis in "dq")
PHASES = tuple(vector + phase for vector in VECTORS for phase in "abc")
STATOR_CURRENTS, STATOR_VOLTAGES = PHASES[:3], PHASES[6:9]
SPEEDS = ("rpm", "speed_rad_s", "speed_pu")
SIGNALS = (*DQ, *PHASES, *SPEEDS, "rotor_angle", "grid_angle", "grid_hz")

Columns = dict[str, NDArray[np.float64]]  # samples by signal

_SPEED_NEEDED = "the shaft's speed as rpm, speed_rad_s or speed_pu"


@dataclass(frozen=True, slots=True)
class Block:
    """Evenly spaced samples of the signals in `SIGNALS`. NaN stands for a missing sample."""

    start_s: float  # the time of the first sample
    rate_hz: float
    columns: Mapping[str, ArrayLike]

    def __post_init__(self) -> None:
        require_between("the time of a block in seconds", self.start_s, -86_400, LATEST_TIME_S - 86_400)
        require_between("the sample rate in Hz", self.rate_hz, *RATE_HZ_RANGE)

    @property
    def length(self) -> int:
        """How many samples it holds."""
        return max(map(np.size, self.columns.values()), default=0)

    def table(self, *, stator_only: bool = False) -> tuple[tuple[str, ...], NDArray[np.float64]]:
        """The signals that will be used, and their samples with a column for each."""
        found = find_signals(self.columns, stator_only=stator_only)
        try:
            table = np.array([self.columns[name] for name in found.values()], dtype=np.float64).T
        except (TypeError, ValueError, OverflowError):
            table = np.empty(0)
        if table.ndim != 2:
            raise InputError("the columns of a block must be lists of numbers, all of one length")
        return tuple(found), table


def find_signals(
    names: Iterable[str], renamed: Mapping[str, str] | None = None, *, stator_only: bool = False
) -> dict[str, str]:
    """The column for each signal that will be used. `renamed` gives columns by signal, and is trusted."""
    names = list(names)
    found: dict[str, str] = {}
    for name in names:
        signal = _SPELLINGS.get(_spelling(name))
        if signal and signal not in (renamed or {}) and found.setdefault(signal, name) != name:
            raise InputError(f"the columns {found[signal]!r} and {name!r} both look like {signal}; name one in columns")
    for name in names if stator_only else ():  # where there is no rotor to mistake them for
        if signal := _PLAIN_SPELLINGS.get(_spelling(name)):
            found.setdefault(signal, name)
    found |= renamed or {}

    wanted, missing, needs = _stator_signals(found) if stator_only else _model_signals(found)
    if missing:
        advice = f'rename yours, or name them in columns, as in {"i_sa" if stator_only else "i_sd"} = "Stator I1"'
        if stator_only and found.keys() & DQ:
            advice = "d-q columns need a machine's parameters"
        elif not stator_only and found.keys() >= set(STATOR_CURRENTS):
            advice += "; or leave out the machine table, to watch the stator alone"
        there = ", ".join(names)[:300] or "none"
        raise InputError(f"no column for {', '.join(missing)}, which {needs} needs; there are {there}; {advice}")
    return {signal: found[signal] for signal in wanted if signal in found}


def _stator_signals(found: Mapping[str, str]) -> tuple[list[str], list[str], str]:
    """The signals to use, those that are missing, and what needs them."""
    voltages = STATOR_VOLTAGES if found.keys() >= set(STATOR_VOLTAGES) else ()
    missing = [signal for signal in STATOR_CURRENTS if signal not in found]
    return [*STATOR_CURRENTS, *voltages], missing, "a stator's diagnosis"


def _model_signals(found: Mapping[str, str]) -> tuple[list[str], list[str], str]:
    speed = [signal for signal in SPEEDS if signal in found][:1]
    missing_dq = [signal for signal in DQ if signal not in found]
    if not speed:
        missing_dq.append(_SPEED_NEEDED)
    missing_phases = [signal for signal in (*PHASES, "rotor_angle") if signal not in found]
    if not missing_phases or (missing_dq and len(found.keys() & PHASES) > len(found.keys() & DQ)):
        grid = "grid_angle" if "grid_angle" in found else "grid_hz"
        return [*PHASES, "rotor_angle", *speed, grid], missing_phases, "three-phase input"
    return [*DQ, *speed, "grid_hz"], missing_dq, "d-q input"


def _spelling(name: str) -> str:
    """The name without letter case or punctuation, and without a unit in brackets unless that names a speed."""
    plain = re.sub(r"[^a-z0-9]", "", name.lower())
    return plain if plain in _SPELLINGS else re.sub(r"[^a-z0-9]", "", re.split(r"[(\[]", name.lower())[0])


def _spellings() -> dict[str, str]:
    """The signal for each accepted spelling: `i_sd` may be isd or ids, and a voltage may begin with u."""
    known = {signal.replace("_", ""): signal for signal in SIGNALS} | {"speedrpm": "rpm"}
    for signal in (*DQ, *PHASES):
        quantity, winding, axis = signal[0], signal[2], signal[3]
        for letter in "vu" if quantity == "v" else "i":
            known[letter + winding + axis] = known[letter + axis + winding] = signal
    return known


_SPELLINGS = _spellings()
_PLAIN_SPELLINGS = {
    word + label: f"{quantity}_s{phase}"
    for quantity, words in (("i", ("i", "current")), ("v", ("v", "u", "voltage")))
    for word in words
    for number, phase in enumerate("abc", 1)
    for label in (phase, f"{number}", f"l{number}")
}
