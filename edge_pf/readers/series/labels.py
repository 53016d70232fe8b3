"""Labels, such as a tag or a turbine's name, that tell the series of one table or topic apart."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from functools import lru_cache
from typing import Any

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import key, vocabulary, words_of
from edge_pf.readers.cells.numbers import is_missing, shown
from edge_pf.readers.cells.quality import names_quality
from edge_pf.readers.options import option

_MACHINES = vocabulary(
    "turbine turb wtg wt wec wea wka anlage asset machine maschine equipment plant site farm station"
)
_TAGS = vocabulary("tag variable var field metric parameter param signal datapoint messstelle series topic")
_INSTRUMENTS = vocabulary(
    "sensor device dev node addr address mac ip eui serial channel chan ch kanal logger host gateway"
)
_NAMING = vocabulary("id name no nr number num code label index idx")
_POSSIBLE = vocabulary(
    "id name label measurement point item entity quantity bearing component axis location position unit path key"
)
_NEVER = vocabulary(
    "state mode condition health alarm alert event error severity zone class comment comments note notes remark"
    " remarks bemerkung kommentar problem defect file filename operator user technician inspector analyst author by"
    " shift weekday day month week year hour minute second index row record seq sequence count counter sample message"
    " msg packet version firmware batch export session boot"
)
_STATES = vocabulary(
    "on off ok true false yes no good bad normal running run stopped stop idle standby production warning alarm fault"
    " healthy faulty high low day night"
)
_RUN_TO_ADOPT = 12  # so many rows from a new instrument, and none from the old one: it was swapped
_TELLING_TIES = 3  # so many rows at the time of another label's: the name tells series apart, whatever it is
_FORMER_LABELS = 16
_QUIET_ROWS = 1000  # so many rows with no stranger: the second series has ended


class Naming(Enum):
    """What a column's name says of its labels."""

    SUBJECT = auto()  # another label is another thing measured
    INSTRUMENT = auto()  # another label may be a successor
    POSSIBLE = auto()  # it may also be new in each row
    UNKNOWN = auto()
    NEVER = auto()  # a state, a remark or a counter


class SeveralSeriesError(InputError):
    def __init__(self, column: str, labels: Iterable[str]) -> None:
        self.column, self.labels = column, sorted(labels)
        super().__init__(several_series(column, self.labels))


@lru_cache(maxsize=1024)
def naming_of(name: str) -> Naming:
    words = words_of(name)
    if _is_named_from(name, _MACHINES | _TAGS):
        return Naming.SUBJECT
    if _is_named_from(name, _MACHINES | _TAGS | _INSTRUMENTS):
        return Naming.INSTRUMENT
    if words & _NEVER or names_quality(name):
        return Naming.NEVER
    return Naming.POSSIBLE if words & _POSSIBLE else Naming.UNKNOWN


def names_machine(name: str) -> bool:
    return _is_named_from(name, _MACHINES)


def names_identifier(name: str) -> bool:
    """Whether whole numbers under this name are labels: `TurbID` and `sensor`, but not `Sensor 2` nor `signal`."""
    is_numbered = words_of(name) & {"id"} or key(name).endswith(("id", "no", "nr", "number"))
    is_sure = _is_named_from(name, _MACHINES | _INSTRUMENTS | {"tag", "unit", "point"}) and not re.search(r"\d", name)
    return is_sure or (bool(is_numbered) and naming_of(name) in (Naming.SUBJECT, Naming.INSTRUMENT, Naming.POSSIBLE))


def is_state(label: str) -> bool:
    return key(label) in _STATES


def _is_named_from(name: str, words: frozenset[str]) -> bool:
    """Whether a name is made from these words, as `Wind_turbine_name` and `TURBINEID` are from `turbine`."""
    telling = words_of(name) - _NAMING - {"wind", "source"}
    return bool(telling and telling <= words) or re.sub(r"(id|name|no|nr|number)$", "", key(name)) in words


def may_label(name: str) -> bool:
    return naming_of(name) is not Naming.NEVER


@lru_cache(maxsize=8192)
def label_key(label: object) -> str:
    """A label as it is compared: in any letter case, and with 7, 07 and 7.0 alike. Empty for no label."""
    text = unicodedata.normalize("NFKC", str(label)).strip().casefold()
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
    name = f"column {name}" if name.isdecimal() else name
    return f"it holds several series: {name} is {listed_labels(labels)}; choose one with {option('where', choice)}"


class SeriesWatch:
    """Keeps to the series that a live source began with, row by row."""

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self.state: dict[str, Any] = state or {"names": {}, "last_s": None, "problem": None, "quiet_rows": 0}

    @property
    def problem(self) -> str | None:
        """The message for the user, while rows of a second series keep coming."""
        problem: str | None = self.state["problem"]
        return problem if self.state["quiet_rows"] < _QUIET_ROWS else None

    def stranger(self, labels: Mapping[str, str], time_s: float | None) -> str | None:
        """Why this row is of another series; None if it is not."""
        state = self.state
        step_s = math.inf if time_s is None or state["last_s"] is None else time_s - state["last_s"]
        for name, label in labels.items():
            is_label = label_key(label) and may_label(name) and not is_state(str(label))
            if is_label and self._is_foreign(name, str(label), step_s):
                self._complain(several_series(name, [state["names"][name]["own"], label]))
                return self.problem
        state["last_s"] = state["last_s"] if time_s is None else time_s
        state["quiet_rows"] += 1
        return None

    def _is_foreign(self, name: str, label: str, step_s: float) -> bool:
        """Whether the label is of another series.

        The first label is the series' own, until others show that the name tells nothing, or that the sensor was
        swapped.
        """
        fresh = {"own": label, "former": [], "rows": 0, "run": 0, "ties": 0, "is_shared": False}
        seen = self.state["names"].setdefault(name, fresh)
        if label_key(label) == label_key(seen["own"]):
            seen.update(rows=seen["rows"] + 1, run=0, is_shared=seen["is_shared"] or seen["run"] > 0)
            return False
        naming = naming_of(name)
        if naming is Naming.UNKNOWN:
            if step_s == 0:
                seen["ties"] += 1
            elif seen["ties"] < _TELLING_TIES:
                seen["ties"] = 0
            is_foreign = seen["ties"] > 0
        else:
            is_foreign = naming is not Naming.POSSIBLE or seen["rows"] > 1 or label in seen["former"]
        seen["run"] += 1
        is_successor = naming is not Naming.SUBJECT and step_s > 0 and not seen["is_shared"]
        if is_foreign and not (is_successor and seen["run"] > _RUN_TO_ADOPT):
            return True
        if is_foreign:
            self._complain(
                f"{name} changed from {shown(seen['own'])} to {shown(label)}, which is taken for a swapped sensor; "
                f"if it is another bearing, choose with {option('where')}"
            )
        seen.update(own=label, former=[*seen["former"][1 - _FORMER_LABELS :], seen["own"]], rows=1, run=0)
        return False

    def _complain(self, problem: str) -> None:
        self.state.update(problem=problem, quiet_rows=0)
