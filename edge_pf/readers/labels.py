"""Labels, such as a tag or a turbine's name, that tell the series of one table or topic apart."""

import re
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from edge_pf.readers.names import key, vocabulary, words_of
from edge_pf.readers.numbers import is_missing, shown
from edge_pf.readers.options import option
from edge_pf.readers.quality import names_quality

_SUBJECTS = vocabulary(
    "turbine turb wtg wt wec wea wka anlage asset machine maschine equipment plant site farm park station tag variable"
    " var field measurement metric parameter param signal point datapoint messpunkt messstelle item entity series"
    " quantity bearing component axis direction location position topic"
)
_INSTRUMENTS = vocabulary(
    "sensor device dev node addr address mac eui serial channel chan ch kanal logger host gateway unit path key"
)
_NAMING = vocabulary("id name no nr number num code label")
_QUALIFIERS = _NAMING | vocabulary("wind measuring source data")
_NEVER = vocabulary(
    "state mode condition health alarm alert event error severity zone class comment comments note notes remark"
    " remarks bemerkung kommentar problem defect file filename operator user shift weekday day month week year hour"
    " index row record seq sequence count counter sample message msg packet version firmware batch export"
)
_RUN_TO_ADOPT = 12  # so many rows from a new instrument, and none from the old one: it was swapped
_QUIET_ROWS = 1000  # so many rows with no stranger: the second series has ended


class Naming(Enum):
    """What a column's name says of its labels."""

    SUBJECT = auto()  # another label is another thing measured
    INSTRUMENT = auto()  # another label may be a successor
    UNKNOWN = auto()
    NEVER = auto()  # a state, a remark or a counter


@lru_cache(maxsize=1024)
def naming_of(name: str) -> Naming:
    words = words_of(name)
    if words & _NEVER or names_quality(name):
        return Naming.NEVER
    run_together = re.sub(r"(id|name|no|nr|number)$", "", key(name))
    for telling in (words - _QUALIFIERS, {run_together}):
        if telling and telling <= _SUBJECTS | _INSTRUMENTS:
            return Naming.INSTRUMENT if telling & _INSTRUMENTS else Naming.SUBJECT
    return Naming.INSTRUMENT if words & {"id", "name"} else Naming.UNKNOWN


def may_label(name: str) -> bool:
    return naming_of(name) is not Naming.NEVER


@lru_cache(maxsize=8192)
def label_key(label: object) -> str:
    """Labels match in any letter case, and 7, 07 and 7.0 are one. Empty for no label."""
    text = str(label).strip().casefold()
    if whole := re.fullmatch(r"0*([0-9]+?)(?:[.,]0+)?", text):
        return whole[1]
    return "" if is_missing(text) else text


def listed_labels(labels: Iterable[str]) -> str:
    names = sorted(labels)
    first = ", ".join(map(shown, names[:12]))
    return first if len(names) <= 12 else f"{first} and {len(names) - 12:,} more"


def several_series(name: str, labels: Iterable[str]) -> str:
    """The sentence that names the column, its values and the option."""
    choice = f"{name}={min(labels := list(labels))}"
    choice = choice if re.fullmatch(r"[\w=./:-]+", choice) else f'"{choice}"'
    return f"it holds several series: {name} is {listed_labels(labels)}; choose one with {option('where', choice)}"


class SeriesWatch:
    """Keeps to the series that a live source began with, row by row."""

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self.state: dict[str, Any] = state or {"names": {}, "last_s": None, "problem": None, "quiet_rows": 0}

    @property
    def problem(self) -> str | None:
        """While rows of a second series keep coming."""
        problem: str | None = self.state["problem"]
        return problem if self.state["quiet_rows"] < _QUIET_ROWS else None

    def stranger(self, labels: Mapping[str, str], time_s: float | None) -> str | None:
        """Why this row is of another series; None if it is not."""
        state = self.state
        collides = time_s is not None and state["last_s"] is not None and time_s <= state["last_s"]
        for name, label in labels.items():
            if label_key(label) and may_label(name) and self._is_foreign(name, str(label), collides):
                state["problem"], state["quiet_rows"] = several_series(name, [state["names"][name]["own"], label]), 0
                return self.problem
        state["last_s"] = state["last_s"] if time_s is None else time_s
        state["quiet_rows"] += 1
        return None

    def _is_foreign(self, name: str, label: str, collides: bool) -> bool:
        seen = self.state["names"].setdefault(name, {"own": label, "rows": 0, "run": 0, "is_shared": False})
        if label_key(label) == label_key(seen["own"]):
            seen.update(rows=seen["rows"] + 1, run=0, is_shared=seen["is_shared"] or seen["run"] > 0)
            return False
        naming = naming_of(name)
        is_plain_id = words_of(name) <= _NAMING  # which may be new in each row
        if naming is Naming.UNKNOWN or is_plain_id:
            is_steady = seen["rows"] >= (_RUN_TO_ADOPT if naming is Naming.UNKNOWN else 2)
            is_foreign = is_steady and (collides or is_plain_id or seen["is_shared"])
        else:
            is_foreign = True
        seen["run"] += 1
        is_successor = naming is not Naming.SUBJECT and not (collides or seen["is_shared"])
        if is_foreign and not (is_successor and seen["run"] > _RUN_TO_ADOPT):
            return True
        seen.update(own=label, rows=1, run=0)
        if is_foreign:
            self.state["problem"] = None
        return False
