"""Reads what is still readable in a damaged store. A worn card usually damages only a page or two."""

import heapq
import json
import sqlite3
from collections.abc import Container, Iterator
from contextlib import closing, suppress
from pathlib import Path

from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.outbox import SendQueue
from edge_pf.wire.messages import MAX_SEQ, decode, is_name

NEWEST_REPORTS = 20_000  # they pass through memory; over two weeks of 8 channels at 10 minutes
_UNREADABLE = (sqlite3.Error, ValueError, TypeError)


def salvage(path: Path, acknowledged: Container[int]) -> Changes:
    """The channels' states, the sources' positions, the facts and the unsent messages. It only reads."""
    found = Changes()
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as db:
        with suppress(*_UNREADABLE):
            found = _progress(db)
        with suppress(*_UNREADABLE):
            found.facts = dict(db.execute("SELECT name, CAST(value AS TEXT) FROM facts"))
        reports = heapq.nlargest(NEWEST_REPORTS, _readable(db, SendQueue.REPORT))
        unsent = sorted({*_readable(db, SendQueue.ALARM), *reports})
        found.messages = [(channel, kind, body) for seq, channel, kind, body in unsent if seq not in acknowledged]
    return found


def _progress(db: sqlite3.Connection) -> Changes:
    """Reads the states and the positions, both or neither.

    A state without its position would read its history again.
    """
    states = dict(db.execute("SELECT name, CAST(state AS BLOB) FROM channels"))
    positions = dict(db.execute("SELECT name, position FROM sources"))
    for position in positions.values():
        json.loads(position)
    return Changes(states, positions)


def _readable(db: sqlite3.Connection, queue: SendQueue) -> Iterator[tuple[int, str, str, bytes]]:
    """Yields messages from the oldest up to a bad page, and then from the newest back to one.

    A row at a time, because a cursor reads ahead and would lose the last good one.
    """
    query = "SELECT seq, channel, kind, body FROM messages NOT INDEXED WHERE lane = ? AND {} LIMIT 1"
    for seq, onward in ((0, "seq > ? ORDER BY seq"), (MAX_SEQ, "seq < ? ORDER BY seq DESC")):
        with suppress(*_UNREADABLE):
            met = set()  # garbled numbers could lead round in a circle
            while (row := db.execute(query.format(onward), (queue, seq)).fetchone()) and (seq := row[0]) not in met:
                met.add(seq)
                if _is_intact(*row[1:]):
                    yield row
            return


def _is_intact(channel: str, kind: str, body: bytes) -> bool:
    try:
        fields = decode(body)
    except (ValueError, AttributeError):
        return False
    return is_name(channel) and (kind == "" or (fields.get("kind") == kind and {"state", "severity"} <= fields.keys()))
