"""Makes a psycopg connection take the parameters and values that SQLite takes, and give rows as SQLite does."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, ClassVar, NamedTuple

import psycopg

from edge_pf.hub.storage.sql import Cursor, Parameters

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|--.*|::|(?P<parameter>\?|:[A-Za-z_]\w*)""")


class Translation(NamedTuple):
    statement: str
    names: tuple[str, ...]  # of $1, $2 and so on


@lru_cache(maxsize=1024)
def translate(statement: str) -> Translation:
    """Numbers the parameters, and changes nothing else."""
    names: list[str] = []

    def replace(token: re.Match[str]) -> str:
        if not token["parameter"]:
            return token[0]
        name = token["parameter"][1:] or str(len(names))
        if name not in names:
            names.append(name)
        return f"${names.index(name) + 1}"

    return Translation(_TOKEN.sub(replace, statement), tuple(names))


class Translator:
    """Runs the hub's SQL on psycopg. With `prepare`, statements that recur are planned once, for any parameters."""

    def __init__(self, connection: psycopg.Connection[Any], *, prepare: bool) -> None:
        self._connection = connection
        self._prepare = None if prepare else False
        self._cursors: dict[str, psycopg.RawCursor[Any]] = {}

    def execute(self, statement: str, parameters: Parameters = (), /) -> Cursor:
        text, names = translate(statement)
        return _Result(self._cursor(text).execute(text, _values(names, parameters), prepare=self._prepare))

    def executemany(self, statement: str, rows: Iterable[Parameters], /) -> None:
        text, names = translate(statement)
        self._cursor(text).executemany(text, (_values(names, row) for row in rows))

    def _cursor(self, statement: str) -> psycopg.RawCursor[Any]:
        """Returns the statement's own cursor. On one that repeats a statement, psycopg reuses its type adapters."""
        if statement not in self._cursors:
            self._cursors[statement] = psycopg.RawCursor(self._connection, row_factory=_rows_of)
        return self._cursors[statement]


class _Result:
    """A statement's rows. They are taken from the cursor at once, since it may be used again before they are read."""

    def __init__(self, cursor: psycopg.RawCursor[Any]) -> None:
        self.rowcount = cursor.rowcount
        self._rows = iter(() if cursor.rownumber is None else cursor.fetchall())

    def __iter__(self) -> Iterator[Any]:
        return self._rows

    def fetchone(self) -> Any:
        return next(self._rows, None)

    def fetchall(self) -> list[Any]:
        return list(self._rows)


def _values(names: Sequence[str], parameters: Parameters) -> list[Any]:
    values = [parameters[name] for name in names] if isinstance(parameters, Mapping) else parameters
    return [*map(storable, values)]


def storable(value: object) -> object:
    if isinstance(value, str):
        return value.replace("\0", "\N{REPLACEMENT CHARACTER}")  # PostgreSQL's text cannot hold it
    return int(value) if isinstance(value, bool) else value


class _Row(tuple[Any, ...]):
    __slots__ = ()
    places: ClassVar[dict[str, int]]

    def __getitem__(self, key: Any) -> Any:
        return tuple.__getitem__(self, self.places[key] if isinstance(key, str) else key)

    def keys(self) -> list[str]:
        return list(self.places)


def _rows_of(cursor: psycopg.Cursor[Any]) -> Callable[[Sequence[Any]], _Row]:
    result = cursor.pgresult
    return _row_type(tuple(result.fname(place) or b"" for place in range(result.nfields)) if result else ())


@cache
def _row_type(names: tuple[bytes, ...]) -> type[_Row]:
    return type("Row", (_Row,), {"__slots__": (), "places": {name.decode(): names.index(name) for name in names}})
