"""Keeps a trend in its scratch file, so that another process can go through it without reading the table again."""

import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from edge_pf.readers.trend import Trend
from edge_pf.readings import Reading


class Kept(NamedTuple):
    path: str  # of the scratch file
    offset: int

    def readings(self) -> Iterator[Reading]:
        with Path(self.path).open("rb") as scratch:
            scratch.seek(self.offset)
            yield from _Unpickler(scratch).load()


def keep(trend: Trend, scratch: BinaryIO) -> Kept:
    """Writes the trend to `scratch`.

    `scratch` is the file that the trend was read with. It must have a name, and outlast its closing.
    """
    offset = scratch.seek(0, 2)
    _Pickler(scratch).dump(trend)
    return Kept(scratch.name, offset)


class _Pickler(pickle.Pickler):
    def __init__(self, scratch: BinaryIO) -> None:
        super().__init__(scratch)
        self._scratch = scratch

    def persistent_id(self, each: object) -> str | None:
        return "scratch" if each is self._scratch else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, scratch: BinaryIO) -> None:
        super().__init__(scratch)
        self._scratch = scratch

    def persistent_load(self, _: object) -> BinaryIO:
        return self._scratch
