"""Lists that are kept in a temporary file, so that memory stays flat however long a table is."""

import pickle
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain, islice
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, Generic, TypeVar, cast

_BATCH_ITEMS = 500
_MOST_HELD_ITEMS = 10_000
_MOST_HELD_BYTES = 2_000_000

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def scratch_file() -> BinaryIO:
    """One that stays in memory while it is small."""
    return cast(BinaryIO, SpooledTemporaryFile(_MOST_HELD_BYTES))


class Spool(Generic[Item]):
    """A list that is kept in a file. Many may share one file, and each can be read any number of times."""

    def __init__(self, file: BinaryIO, items: Iterable[Item] = ()) -> None:
        self._file = file
        self._starts: list[int] = []
        self._length = 0
        self.extend(items)

    def extend(self, items: Iterable[Item]) -> None:
        items = iter(items)
        while batch := list(islice(items, _BATCH_ITEMS)):
            self._starts.append(self._file.seek(0, 2))
            self._file.write(pickle.dumps(batch))
            self._length += len(batch)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Item]:
        return chain.from_iterable(self.batches())

    def __reversed__(self) -> Iterator[Item]:
        return chain.from_iterable(reversed(self._batch(start)) for start in reversed(self._starts))

    def batches(self) -> Iterator[list[Item]]:
        return map(self._batch, self._starts)

    def _batch(self, start: int) -> Any:
        self._file.seek(start)
        return pickle.load(self._file)


def dealt(file: BinaryIO, pairs: Iterable[tuple[Key, Item]]) -> dict[Key, Spool[Item]]:
    """The items of each key, in the order in which they came."""
    spools: dict[Key, Spool[Item]] = {}
    pairs = iter(pairs)
    while True:
        held = defaultdict(list)
        for key, item in islice(pairs, _MOST_HELD_ITEMS):
            held[key].append(item)
        if not held:
            return spools
        for key, items in held.items():
            spools.setdefault(key, Spool(file)).extend(items)
