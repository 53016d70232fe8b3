"""What a source says of its own values: words, booleans and OPC codes in a quality column or field."""

import re
from enum import Enum, auto
from functools import lru_cache

from edge_pf.readers.cells.names import key, vocabulary, words_of
from edge_pf.readers.cells.numbers import is_number

_AFFIRMING = vocabulary("valid validity good ok gültig gültigkeit")  # true or 1 is good
_DENYING = vocabulary("bad invalid questionable ungültig")  # true or 1 is bad
_GRADING = vocabulary("quality qual qlty q qc qf qualität qualitaet qualité calidad integrity dataintegrity")
_VAGUE = vocabulary("status statuscode flag")  # these may as well be about the machine
_OF_SOMETHING_ELSE = vocabulary("power air oil link wifi rssi network factor count from to until percent")
QUALITY_WORDS = _AFFIRMING | _DENYING | _GRADING | _VAGUE | vocabulary("is opc ua da code data value text name string")


class _Word(Enum):
    TRUE = auto()
    FALSE = auto()
    SURELY_BAD = auto()
    BAD = auto()  # of a value; in a status it may be the machine that has a fault
    GRADE = auto()  # of a machine's condition, on a scale that may end in "bad"
    FRACTION = auto()


_PATTERNS = {
    _Word.TRUE: r"true|yes|y|t|wahr|ja|vrai",
    _Word.FALSE: r"false|no|n|f|falsch|nein|faux",
    _Word.SURELY_BAD: r"(opc|quality|statuscodes?|0x[48]\w{7}|\d+)?(bad|uncertain|invalid|schlecht|ungültig).*",
    _Word.BAD: (
        r"(?!good|ok|no(error|fault)).*(bad|fail|fault|err|timeout|stale|questionable|suspect|doubtful|missing|nodata|"
        r"offline|disconnected|notconnected|outofservice|notvalid|notok|lastknown|lastusable|overflow|fehler).*|nok"
    ),
    _Word.GRADE: r"warn(ing)?|alarm|alert|caution|danger|critical|fair|poor|(un)?(acceptable|satisfactory)",
}
_DA_GOOD = range(0x80, 0x100)  # OPC DA has 192 and up; PROFIBUS and WinCC also 128 and up
_DA_USUAL = (128, 192, 216, *range(4, 33, 4))  # good; or not connected, device failure, out of service and so on
_UA_GOOD = range(1 << 16, 1 << 30)  # with a remark; plain good is 0
_GOOD_CODES = ("1", "100", "128", "216")  # where 0 is bad
_LEAST_GOOD_SHARE = 0.2  # a rarer 1 among zeros is taken to mark faults
_MOST_CODES = 16
_NOT_MARKS = "other"  # in `seen`, once the cells have shown themselves to be measurements or grades


def names_quality(name: str) -> bool:
    words = words_of(name) | {key(name).removeprefix("is")}
    return bool(words & (_AFFIRMING | _DENYING | _GRADING | _VAGUE)) and not words & _OF_SOMETHING_ELSE


class Quality:
    """One column's or field's marks. 0 is good in OPC UA and bad in OPC DA, so the usual code tells which is meant."""

    def __init__(
        self, name: str, seen: dict[str, int] | None = None, *, is_named: bool = False, good: str | None = None
    ) -> None:
        """`is_named` means that the user chose this column. `good` is the mark that the user says is good."""
        self._good = good
        self.seen = {} if seen is None else seen  # how often each code came; for JSON
        words = words_of(name) | {key(name).removeprefix("is")}
        self._affirms = bool(words & _AFFIRMING)
        self._denies = bool(words & _DENYING or (is_named and words & {"error", "err", "fault"}))
        self._is_vague = not (is_named or words & (_AFFIRMING | _DENYING | _GRADING | {"opc"}))
        self._is_flag = bool(words & {"flag", "qc", "qf"})  # of which 0 is good by custom

    @property
    def guessed_good_bit(self) -> int | None:
        """Which of 0 and 1 is taken as good, where both have come and the name does not tell."""
        is_told = self._good is not None or self._affirms or self._denies or self._is_vague
        return None if is_told or self.seen.keys() != {"0", "1"} else int(self._is_bad_code(0))

    def note(self, mark: object) -> None:
        """Learn from a mark without judging it."""
        code, word = _meaning(str(mark))
        if code is not None and (str(code) in self.seen or len(self.seen) < _MOST_CODES):
            self.seen[str(code)] = self.seen.get(str(code), 0) + 1
        elif code is not None or word is _Word.FRACTION or (word is _Word.GRADE and self._is_vague):
            self.seen[_NOT_MARKS] = 0

    def is_bad(self, mark: object) -> bool:
        """Whether the mark says that its value is bad. Uncertain counts as bad. An empty or unknown mark does not."""
        self.note(mark)
        code, word = _meaning(str(mark))
        if self._good is not None and not self._is_vague:
            is_good = key(str(mark)) == key(self._good) if code is None else code == _meaning(self._good)[0]
            return mark not in ("", None) and not is_good
        if code is not None:
            return self._is_bad_code(code)
        if self._is_vague:
            return word is _Word.SURELY_BAD and _NOT_MARKS not in self.seen
        return word in (_Word.SURELY_BAD, _Word.BAD, _Word.TRUE if self._denies else _Word.FALSE)

    def _is_bad_code(self, code: int) -> bool:
        if abs(code) >= _UA_GOOD.stop:  # the top two bits are the severity; some write the code with a sign
            return code & 0xF000_F000 in (0x4000_0000, 0x8000_0000)
        if _NOT_MARKS in self.seen:
            return False
        usual = self._usual_code()
        if self._is_vague:
            return usual == 192 and code < _DA_GOOD.start
        if self._denies:
            return code != 0
        if usual in _DA_USUAL or "192" in self.seen:
            return code not in _DA_GOOD and code < _UA_GOOD.start
        if usual == 0 and not self._affirms:
            return code != 0 and code not in _UA_GOOD
        return code == 0 and (self._affirms or usual in (1, 100))

    def _usual_code(self) -> int:
        """The commonest code. But 0 may be a long bad period, so a good code that is common outranks it."""
        counts = self.seen
        usual = max(counts, key=counts.__getitem__)
        if usual == "0" and not (self._is_flag or self._is_vague):
            least = _LEAST_GOOD_SHARE * sum(counts.values())
            usual = next((code for code in _GOOD_CODES if counts.get(code, 0) >= least), usual)
        return int(usual)


@lru_cache(maxsize=256)
def _meaning(mark: str) -> tuple[int | None, _Word | None]:
    """A code, or a kind of word, or neither."""
    if whole := re.fullmatch(r"(0x[0-9a-f]{1,8})|(-?[0-9]{1,10})(?:[.,]0*)?", mark.strip().lower()):
        return int(whole[1], 16) if whole[1] else int(whole[2]), None
    if is_number(mark):
        return None, _Word.FRACTION
    return None, next((word for word, pattern in _PATTERNS.items() if re.fullmatch(pattern, key(mark[:80]))), None)
