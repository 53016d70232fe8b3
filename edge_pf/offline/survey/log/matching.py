"""Which turbine and which of its bearings a log's entry is about."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from edge_pf.errors import InputError
from edge_pf.offline.survey.components import ASSEMBLIES, place_of
from edge_pf.offline.survey.exports.turbines import TURBINE_ID, farm_of
from edge_pf.offline.survey.log.meaning import Meaning, meaning_of
from edge_pf.offline.survey.log.reader import Entry

_SERIAL_NUMBER = re.compile(r"\d{4,}$")  # it names a turbine without any letters
_UP_TO_TURBINE = re.compile(rf"\S*{TURBINE_ID.pattern}", re.IGNORECASE)  # in `DE-NRD-WTG07-GEN`, DE is no drive end


@dataclass(frozen=True)
class Match:
    entry: Entry
    meaning: Meaning
    turbine: str | None
    caveat: str | None  # about the turbine

    def columns_of(self, columns: Sequence[str]) -> list[str]:
        """Of the turbine's bearings, those that the entry may be about."""
        if self.meaning.kind == "other part" or self.entry.status == "cancelled":
            return []
        return [column for column in columns if place_of(column).may_be(self.meaning.place)]

    def is_vague(self, columns: Sequence[str]) -> bool:
        """Whether those bearings are in several assemblies, as when the entry says only `bearing replaced`."""
        assemblies = {place_of(column).assembly for column in self.columns_of(columns)}
        return self.meaning.place.assembly is None and len(assemblies) > 1

    def replaced(self, columns: Sequence[str]) -> list[str]:
        """The bearings that must learn again. A reset hides a fault, so a vague or an open entry resets none."""
        is_done = self.entry.done_s is not None and self.entry.status == "done"
        is_sure = self.meaning.is_replacement and is_done and not self.is_vague(columns)
        return self.columns_of(columns) if is_sure else []


def match_entries(entries: Sequence[Entry], turbines: Sequence[str], aliases: Mapping[str, str]) -> list[Match]:
    for text, name in aliases.items():
        if name not in (*turbines, *ASSEMBLIES):
            raise InputError(f"--log-alias {text}={name}: there is no such turbine, nor is it {', '.join(ASSEMBLIES)}")
    find = cache(lambda cell: _turbines_in(cell, turbines))
    matches = []
    for entry in entries:
        # A location like `WTG07` says more than an asset's bare number.
        cells = (*sorted(entry.turbine_cells, key=lambda cell: not TURBINE_ID.search(cell)), entry.text)
        whole = _tokens(" ".join([*cells, entry.component]))
        named = [name for text, name in aliases.items() if _tokens(text) in whole]
        parts = [f"{name} bearing" if name == "main" else name for name in named if name in ASSEMBLIES]
        found, caveat = [name for name in named if name in turbines], None
        for cell in () if found else cells:
            found, caveat = find(cell)
            if found or TURBINE_ID.search(cell):  # the second: it is a turbine that is not in the survey
                break
        if not found and not entry.turbine_cells and len(turbines) == 1 and not TURBINE_ID.search(entry.text):
            found, caveat = list(turbines), "it names no turbine"
        if len(found) > 1:
            found, caveat = [], f"it may be {' or '.join(found[:4])}; say which with --log-alias"
        meaning = meaning_of(" ".join([*parts, _UP_TO_TURBINE.sub(" ", entry.component)]), entry.text)
        matches.append(Match(entry, meaning, found[0] if found else None, caveat))
    return matches


def _turbines_in(cell: str, turbines: Sequence[str]) -> tuple[list[str], str | None]:
    """The turbines that a cell names, and a caveat. The closest match wins:

    the whole name, then its last part as in `T07`, then its number alone."""
    text = _tokens(cell)
    whole = [name for name in turbines if _tokens(name) == text or (not name.isdecimal() and _tokens(name) in text)]
    if whole:
        longest = max(map(_tokens, whole), key=len)  # `north T1` rather than `T1`
        return [name for name in whole if _tokens(name) == longest or _tokens(name) not in longest], None
    if by_id := [name for name in turbines if (own := _id_of(name)) and own in text]:
        return _of_named_farm(by_id, text), None
    numbers = {int(number) for number in TURBINE_ID.findall(cell) or re.findall(r"^\d{1,9}$", cell)}
    is_one_farm = len(set(map(farm_of, turbines))) == 1
    by_number = [
        name
        for name in turbines
        if (is_one_farm or TURBINE_ID.search(name) or name.isdecimal()) and _number_of(name) in numbers
    ]
    return _of_named_farm(by_number, text), f"{cell} was matched by its number alone" if by_number else None


def _of_named_farm(turbines: list[str], text: str) -> list[str]:
    return [name for name in turbines if farm_of(name) and farm_of(name) in text.replace(" ", "")] or turbines


def _id_of(turbine: str) -> str | None:
    """A turbine's own id: ` t 7 ` of `north_T07`, and ` 27040 ` of `summer_27040`."""
    found = _SERIAL_NUMBER.search(turbine) or re.search(r"[^\W\d_]+[ _#.-]?\d+$", turbine)
    return _tokens(found[0]) if found else None


def _number_of(turbine: str) -> int | None:
    found = re.search(r"(\d{1,9})$", turbine)
    return int(found[1]) if found else None


def _tokens(text: str) -> str:
    """Its words and numbers between spaces, so that `T07` and `t-7` are alike, and neither is in `T70`."""
    parts = re.findall(r"[^\W\d_]+|\d+", text.casefold())
    return f" {' '.join(part.lstrip('0') or '0' for part in parts)} "
