"""Joins the pieces of a turbine, such as its monthly files, into one record for each bearing."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile

from edge_pf.offline.survey.exports.pieces import Piece
from edge_pf.offline.survey.exports.turbines import without_period
from edge_pf.readers.cells.names import key
from edge_pf.readings import Reading


@dataclass
class Chain:
    """The pieces of one bearing, oldest first."""

    name: str
    pieces: list[Piece]

    @property
    def latest_s(self) -> float:
        return max(piece.latest_s for piece in self.pieces)

    def readings(self) -> Iterator[Reading]:
        """Where files overlap, the earlier one's rows are used."""
        return chain.from_iterable(self._parts())

    def _parts(self) -> Iterator[Iterator[Reading]]:
        reached_s = -math.inf
        for piece in self.pieces:
            readings = piece.kept.readings()
            yield readings if piece.earliest_s > reached_s else _after(reached_s, readings)
            reached_s = max(reached_s, piece.latest_s)

    def goes_on_with(self, piece: Piece) -> bool:
        """Whether the piece continues this record. Another sensor's file has another name and mostly the same times."""
        last = self.pieces[-1]
        if (key(last.column), last.unit) != (key(piece.column), piece.unit) or last.file == piece.file:
            return False
        names = {without_period(each.file.stem, each.earliest_s) for each in (last, piece)}
        return len(names) == 1 or not piece.is_mostly_before(self.latest_s)


def join_pieces(pieces: Iterable[Piece]) -> list[Chain]:
    chains: list[Chain] = []
    for piece in sorted(pieces, key=lambda piece: piece.earliest_s):
        if earlier := next((each for each in chains if each.goes_on_with(piece)), None):
            earlier.pieces.append(piece)
        else:
            chains.append(Chain(piece.column, [piece]))
    names = [each.name for each in chains]
    for each in chains:
        if names.count(each.name) > 1:
            each.name = f"{each.name} ({each.pieces[0].file.name})"
    return chains


def _after(time_s: float, readings: Iterator[Reading]) -> Iterator[Reading]:
    return dropwhile(lambda reading: reading.time_s is None or reading.time_s <= time_s, readings)
