"""Column names: their units, what they suggest a column holds, and finding the one that a user means."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from edge_pf.errors import InputError
from edge_pf.readers.cells.numbers import shown
from edge_pf.readers.options import option


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


TIME_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "ns": "ns nanosecond nanoseconds",
        "us": "us μs microsecond microseconds",
        "ms": "ms msec millis millisecond milliseconds",
        "s": "s sec secs second seconds sekunden",
        "min": "min mins minute minutes minuten",
        "h": "h hr hrs hour hours stunden heures horas",
        "d": "d day days tage jours días dage dagen",
    }.items()
    for word in words.split()
}
DATE_WORDS = vocabulary("date datum dato fecha päivämäärä дата 日期 日付")
TIME_WORDS = DATE_WORDS | vocabulary(
    "time timestamp datetime epoch unixtime elapsed zeit uhrzeit zeitstempel zeitpunkt tid tidspunkt tijd temps heure"
    " horodatage hora tiempo ora czas aika время 时间 時間 時刻 日時 시간"
)
INDICATOR_WORDS = ("rms", "indicator", "vibration", "vib", "level", "value")  # the most telling first
_NOT_MEASURED = vocabulary(
    "rated nominal setpoint limit reference std stddev min max available theoretical possible expected curve"
)
_TIME_NAMES = vocabulary("t ts utc seconds minutes hours days day")
_RPM_UNITS = vocabulary("rpm 1min min1 umin rmin")
_UNITS = _RPM_UNITS.union(TIME_UNIT_WORDS) | vocabulary(
    "g mg gs grms ms2 mss mps2 mms mmps ins ips μm um mm hz khz w kw mw kva c degc degf k v mv volts a pa bar nm knm db"
    " pu counts utc ts rn avg max smp std tot unit units"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{<]([^(\[{<]*)[)\]}>]\s*")
_LAST_WORD = re.compile(r"(.+?)(?:\s+in\s+|\s*[,/_]\s*|\s+)([^\s_,]+)")
_GARBLED = re.compile("[\x80-\xff\u0152-\u02dc\u2013-\u2122]{4}|\ufffd")  # as other scripts look in Windows-1252
CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "cp437", "mac_roman", "gbk", "cp932", "cp949")


@lru_cache(maxsize=1024)  # a long table's labels come again in each row
def key(name: str) -> str:
    """What is left of a name without letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def words_of(name: str) -> frozenset[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return frozenset(re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", spaced).casefold()))


def is_unit(cell: str) -> bool:
    """Whether the cell belongs in a row of units, as `m/s²`, `[-]` and `dd.mm.yyyy` do."""
    return key(cell) in _UNITS or re.fullmatch(r"-|%|[(\[].*[)\]]|.*(yy|hh:mm).*", cell, re.IGNORECASE) is not None


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # empty in a table with no header
    labels: tuple[str, ...] = ()  # its cells in the header's other rows: group names and units

    def __str__(self) -> str:
        return self.name or f"column {self.index + 1}"

    @property
    def reference(self) -> str:
        """What a user would call it in an option."""
        return self.name or str(self.index + 1)

    @cached_property
    def _name_and_unit(self) -> tuple[str, str]:
        bracketed, suffixed = _BRACKETED.fullmatch(self.name), _LAST_WORD.fullmatch(self.name)
        if bracketed and bracketed[1]:
            return bracketed[1], bracketed[2]
        if suffixed and is_unit(suffixed[2]):
            return suffixed[1], suffixed[2]
        return self.name, next((label.strip("()[]") for label in self.labels if is_unit(label)), "")

    @property
    def bare_name(self) -> str:
        return self._name_and_unit[0]

    @property
    def unit(self) -> str:
        return self._name_and_unit[1]

    @cached_property
    def words(self) -> frozenset[str]:
        """The words of the name without its unit; `GenSpeed_rpm` has gen and speed."""
        return words_of(self.bare_name)

    @cached_property
    def tokens(self) -> frozenset[str]:
        """Its words and its numbers, which tell `T01 rms` from `T02 rms`."""
        return self.words.union(re.findall(r"\d+", self.bare_name))

    @property
    def stem(self) -> str:
        """What `Time`, `Time.1` and `Time 2` share."""
        return re.sub(r"\d+", "", key(self.name))

    @property
    def is_in_rpm(self) -> bool:
        if key(self.unit) in _RPM_UNITS or key(self.name).endswith("rpm"):
            return True
        return "rpm" in self.words or ("drehzahl" in self.words and not self.unit)

    @property
    def is_measured(self) -> bool:
        """Whether it is a measurement, and not a rating, a target or an extreme. In `10 min avg`, min is minutes."""
        return not (self.words - {"min"} if self.words & {"avg", "mean", "average"} else self.words) & _NOT_MEASURED

    @property
    def names_time(self) -> bool:
        if key(self.bare_name) in _TIME_NAMES | TIME_WORDS:
            return True
        telling = TIME_WORDS | {"hours", "seconds"}
        return bool(self.words & telling) and not self.words & {*INDICATOR_WORDS, "zone", "domain"}


def find_column(columns: Sequence[Column], wanted: str, noun: str = "column") -> Column:
    """Finds the column that a user means.

    It tries the exact name, any letter case, the name without its unit, the number, and the name with its group.
    """
    bare = Column(0, wanted).bare_name
    tests: tuple[Callable[[Column], bool], ...] = (
        lambda column: column.name == wanted,
        lambda column: key(column.name) == key(wanted),
        lambda column: key(wanted) in (key(column.bare_name), key(column.name + column.unit)),
        lambda column: str(column.index + 1) == wanted,
        lambda column: key(wanted) in _labelled_keys(column),
        lambda column: not column.unit and key(column.name) == key(bare),
        lambda column: bool(_misread_keys(wanted) & {key(column.name), key(column.bare_name)}),
    )
    for test in tests if key(wanted) else tests[:1]:
        matches = list(filter(test, columns))
        if len(matches) == 1:
            return matches[0]
        if matches:
            numbers = " or ".join(str(column.index + 1) for column in matches[:10])
            raise InputError(f"several {noun}s are called {shown(wanted)}; name one by its number: {numbers}")
    raise InputError(f"no {noun} {shown(wanted)}; there are {listed(columns)}")


def listed(columns: Sequence[Column]) -> str:
    names = ", ".join(shown(column.name) if column.name else str(column.index + 1) for column in columns[:20])
    names = names if len(columns) <= 20 else f"{names} and {len(columns) - 20} more"
    return f"{names} ({advice})" if (advice := encoding_advice(columns)) else names


def encoding_advice(columns: Sequence[Column]) -> str | None:
    if any(_GARBLED.search(column.name) for column in columns):
        return f"the names look garbled; give {option('encoding', 'gbk, shift_jis, cp1251 or the like')}"
    return None


def _labelled_keys(column: Column) -> set[str]:
    names = ("", column.name, column.bare_name)
    return {key(text) for label in column.labels for name in names for text in (label + name, name + label)}


def _misread_keys(wanted: str) -> set[str]:
    """What a name becomes when its file is in another code page. No file says which, but the user's word does."""
    return {key(wanted.encode(page, "replace").decode("cp1252", "replace")) for page in CODE_PAGES} - {""}
