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
SPEEDS = ("rpm", "speed_rad_s", "speed_pu")
SIGNALS = (*DQ, *PHASES, *SPEEDS, "rotor_angle", "grid_angle", "grid_hz")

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

    def table(self) -> tuple[tuple[str, ...], NDArray[np.float64]]:
        """The signals that will be used, and their samples with a column for each."""
        found = find_signals(self.columns)
        try:
            table = np.array([self.columns[name] for name in found.values()], dtype=np.float64).T
        except (TypeError, ValueError, OverflowError):
            table = np.empty(0)
        if table.ndim != 2:
            raise InputError("the columns of a block must be lists of numbers, all of one length")
        return tuple(found), table


def find_signals(names: Iterable[str], renamed: Mapping[str, str] | None = None) -> dict[str, str]:
    """The column for each signal that will be used. `renamed` gives columns by signal, and is trusted."""
    names = list(names)
    found: dict[str, str] = {}
    for name in names:
        signal = _SPELLINGS.get(_spelling(name))
        if signal and signal not in (renamed or {}) and found.setdefault(signal, name) != name:
            raise InputError(f"the columns {found[signal]!r} and {name!r} both look like {signal}; name one in columns")
    found |= renamed or {}

    missing_dq = [signal for signal in DQ if signal not in found]
    missing_phases = [signal for signal in (*PHASES, "rotor_angle") if signal not in found]
    speed = [signal for signal in SPEEDS if signal in found][:1]
    missing_dq += [_SPEED_NEEDED] * (not speed)
    if not missing_phases:
        wanted = [*PHASES, "rotor_angle", *speed, "grid_angle" if "grid_angle" in found else "grid_hz"]
    elif not missing_dq:
        wanted = [*DQ, *speed, "grid_hz"]
    else:
        three_phase = len(found.keys() & PHASES) > len(found.keys() & DQ)
        raise InputError(
            f"no column for {', '.join(missing_phases if three_phase else missing_dq)}, which "
            f"{'three-phase' if three_phase else 'd-q'} input needs; there are {', '.join(names)[:300] or 'none'}; "
            'rename yours, or name them in columns, as in i_sd = "Stator Id"'
        )
    return {signal: found[signal] for signal in wanted if signal in found}


def _spelling(name: str) -> str:
    """Without letter case, punctuation or a unit in brackets, unless that unit tells one speed from another."""
    plain = re.sub(r"[^a-z0-9]", "", name.lower())
    return plain if plain in _SPELLINGS else re.sub(r"[^a-z0-9]", "", re.split(r"[(\[]", name.lower())[0])


def _spellings() -> dict[str, str]:
    """`i_sd` may be isd or ids, and a voltage may begin with u."""
    known = {signal.replace("_", ""): signal for signal in SIGNALS} | {"speedrpm": "rpm"}
    for signal in (*DQ, *PHASES):
        quantity, winding, axis = signal[0], signal[2], signal[3]
        for letter in "vu" if quantity == "v" else "i":
            known[letter + winding + axis] = known[letter + axis + winding] = signal
    return known


_SPELLINGS = _spellings()
