"""What a source says of its own values: words, booleans and OPC codes in a quality column or field."""

import re
from functools import lru_cache

from edge_pf.readers.names import key, vocabulary, words_of

_AFFIRMING = vocabulary("valid validity good ok gültig gültigkeit")  # true or 1 is good
_DENYING = vocabulary("bad invalid questionable ungültig")  # true or 1 is bad
_GRADING = vocabulary("quality qual qlty q qc qf qualität qualitaet qualité calidad kvalitet kwaliteit")
_VAGUE = vocabulary("status statuscode flag")  # these may as well be about the machine
_OF_SOMETHING_ELSE = vocabulary("power air oil link wifi rssi network factor count from to until percent")
QUALITY_WORDS = _AFFIRMING | _DENYING | _GRADING | _VAGUE | vocabulary("is opc ua da code data value text name string")

_TRUE, _FALSE = vocabulary("true yes y t wahr ja vrai"), vocabulary("false no n f falsch nein faux")
_SURELY_BAD = re.compile(r"(opc|quality|statuscodes?|0x[48]\w{7}|\d*)*(bad|uncertain|invalid|schlecht|ungültig).*")
_BAD_GRADE = re.compile(
    r"(?!good|ok|no(error|fault)).*(bad|fail|fault|err|timeout|stale|questionable|suspect|doubtful|missing|nodata|"
    r"offline|disconnected|notconnected|outofservice|notvalid|notok|lastknown|lastusable|overflow|unsicher|fehler).*|nok"
)
_DA_GOOD = range(0x80, 0x100)  # OPC DA has 192 and up; PROFIBUS and WinCC also 128 and up
_DA_FAULTS = range(4, 33, 4)  # not connected, device failure, out of service and so on
_UA_GOOD = range(1 << 16, 1 << 30)  # with a remark; plain good is 0
_MOST_CODES = 32


def names_quality(name: str) -> bool:
    words = words_of(name) | {key(name).removeprefix("is")}
    return bool(words & (_AFFIRMING | _DENYING | _GRADING | _VAGUE)) and not words & _OF_SOMETHING_ELSE


class Quality:
    """One column's or field's marks. 0 is good in OPC UA and bad in OPC DA, so the usual code tells which is meant."""

    def __init__(self, name: str, seen: dict[str, int] | None = None) -> None:
        self.seen = {} if seen is None else seen  # how often each code came; for JSON
        words = words_of(name) | {key(name).removeprefix("is")}
        self._affirms, self._denies = bool(words & _AFFIRMING), bool(words & _DENYING)
        self.is_vague = bool(words & _VAGUE) and not words & (_AFFIRMING | _DENYING | _GRADING | {"opc"})

    def note(self, mark: object) -> None:
        """Learn from a mark without judging it."""
        code = _code(str(mark))
        if code is not None and (str(code) in self.seen or len(self.seen) < _MOST_CODES):
            self.seen[str(code)] = self.seen.get(str(code), 0) + 1

    def is_bad(self, mark: object) -> bool:
        """Uncertain counts as bad. An empty or unknown mark does not."""
        if mark is None:
            return False
        if (code := _code(str(mark))) is None:
            return self._is_bad_word(key(str(mark)))
        self.note(code)
        return self._is_bad_code(code)

    def _is_bad_word(self, word: str) -> bool:
        if _SURELY_BAD.fullmatch(word):
            return True
        if self.is_vague:
            return False
        return word in (_TRUE if self._denies else _FALSE) or _BAD_GRADE.fullmatch(word) is not None

    def _is_bad_code(self, code: int) -> bool:
        if abs(code) >= _UA_GOOD.stop:  # the top two bits are the severity; some write the code with a sign
            return code & 0xF000_F000 in (0x4000_0000, 0x8000_0000)
        usual = int(max(self.seen, key=self.seen.__getitem__))
        if self.is_vague:
            return usual == 192 and code < _DA_GOOD.start
        if self._denies:
            return code != 0
        if usual in _DA_GOOD or usual in _DA_FAULTS or "192" in self.seen:
            return code not in _DA_GOOD and code < _UA_GOOD.start
        if usual == 0 and not self._affirms:
            return code != 0 and code not in _UA_GOOD
        return code == 0


@lru_cache(maxsize=256)
def _code(mark: str) -> int | None:
    whole = re.fullmatch(r"(0x[0-9a-f]{1,8})|(-?[0-9]{1,10})(?:[.,]0*)?", mark.strip().lower())
    return None if whole is None else int(whole[1], 16) if whole[1] else int(whole[2])
