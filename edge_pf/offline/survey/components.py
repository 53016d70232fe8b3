"""Where in the drivetrain a column's name or a log's sentence points."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from edge_pf.readers.cells.meanings import meanings, tokens_of
from edge_pf.readers.cells.names import Column

Assembly = Literal["generator", "gearbox", "main"]
ASSEMBLIES: tuple[Assembly, ...] = ("generator", "gearbox", "main")

_MAIN = re.compile(r"\b(main|rotor) ?(shaft )?(bearing|brg|bear)|\bmain shaft|(haupt|rotor)lager|\bmb\b|principal|主轴")
_STAGES = {"hss": r"hss|hs|high speed", "ims": r"ims|iss|intermediate", "lss": r"lss|low speed"}
ENDS = {"nde": r"nde|nds|non driven?( end)?|b seite|loa", "de": r"de|driven? end|a seite"}
_PREPOSITION = re.compile(r"(?<=\w )de(?= \w)")  # French and Spanish, not the drive end


class Place(NamedTuple):
    """A place in the drivetrain. Each part is None where the text does not say."""

    assembly: Assembly | None
    position: str | None  # a generator's end, or a gearbox's shaft

    def may_be(self, other: "Place") -> bool:
        return all(own is None or theirs is None or own == theirs for own, theirs in zip(self, other, strict=True))


@lru_cache(maxsize=4096)
def place_of(text: str) -> Place:
    words = " ".join(tokens_of(_PREPOSITION.sub("", text)))
    found = meanings(Column(0, text))
    stage, end = _first(_STAGES, words), _first(ENDS, words)
    if "gearbox" in found or re.search(r"\b(gb|gbox|gearboxes|planet\w*)\b", words):
        return Place("gearbox", stage)
    if "generator" in found and not re.search(r"\b(hss?|ims) gen", words):  # a gearbox shaft's generator side
        return Place("generator", end)
    if _MAIN.search(words) or {"rotor", "bearing"} <= found:
        return Place("main", None)
    if stage:
        return Place("gearbox", stage)
    return Place(None, end)


def _first(patterns: dict[str, str], words: str) -> str | None:
    """The name of the one pattern that fits; None if none does, or several, as in `DE and NDE`."""
    found = []
    for name, pattern in patterns.items():
        words, count = re.subn(rf"\b({pattern})\b", "", words)
        if count:
            found.append(name)
    return found[0] if len(found) == 1 else None
