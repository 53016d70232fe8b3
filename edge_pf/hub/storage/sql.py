"""What the hub's queries may rely on, in SQLite and in PostgreSQL alike.

Parameters are `?` or `:name`. Flags are the integers 0 and 1. A cast is to BIGINT, DOUBLE PRECISION or TEXT, which
mean the same in both. Beyond the SQL that the two have in common, there are `greatest`, `least` and `floor`. The tests
run every query on both.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from edge_pf.errors import EdgePfError

Parameters = Sequence[Any] | Mapping[str, Any]


class DatabaseError(EdgePfError):
    """The database failed, as with a full disk or a stopped server. The transaction may be tried again."""


class Row(Protocol):
    """Gives its values by name or by place, and can be unpacked or handed to `dict`."""

    def __getitem__(self, key: int | str, /) -> Any: ...
    def __iter__(self) -> Iterator[Any]: ...
    def keys(self) -> list[str]: ...


class Cursor(Protocol):
    @property
    def rowcount(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...
    def fetchone(self) -> Any: ...
    def fetchall(self) -> list[Any]: ...


class Connection(Protocol):
    def execute(self, statement: str, parameters: Any = (), /) -> Cursor: ...
    def executemany(self, statement: str, rows: Iterable[Any], /) -> object: ...


class Engine(Protocol):
    """What differs between the two databases. `Database` says what the methods promise."""

    name: str
    errors: type[Exception]

    def reading(self) -> AbstractContextManager[Connection]: ...
    def writing(self, part: int | None) -> AbstractContextManager[Connection]: ...
    def reserve(self) -> None: ...
    def leads(self, job: str) -> bool: ...
    def members(self, group: str, join: bool) -> tuple[int | None, int]: ...
    def format_version(self, db: Connection) -> int: ...
    def set_format_version(self, db: Connection, version: int) -> None: ...
    def close(self) -> None: ...


def placeholders(values: Sequence[object]) -> str:
    """What to write in `IN (...)` for these values, of which there may be none."""
    return ", ".join("?" * len(values)) or "NULL"
