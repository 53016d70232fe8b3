"""Finds the stream that a message belongs to, also when a gateway uses its numbers a second time.

A card that is restored from an image goes on counting from the image's day, and may have no way to know. But each
start of the service is a run with a random name, and in one history no two runs use the same number. Where two do,
the stream forks: the run that arrives second gets a branch, which the rest of the hub takes for a new installation.
"""

import json
import logging
from itertools import pairwise
from typing import Any, NamedTuple

from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.alarms.changes import AlarmKey
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.wire.messages import first_seq_of

_BRANCH = "~"  # between a stream's name and a branch's number; no name can hold it

log = logging.getLogger(__name__)


class Stream(NamedTuple):
    id: int
    is_new: bool = False


def gateways_name_for(stream_name: str) -> str:
    """Returns a stream's name without its branch, of which the gateway knows nothing."""
    return stream_name.partition(_BRANCH)[0]


class Streams:
    """One of a gateway's streams with its branches, for the length of one transaction."""

    def __init__(self, db: Connection, book: AlarmBook, gateway: Row, name: str) -> None:
        self._db, self._book, self._gateway = db, book, gateway
        self._key = {"gateway_id": gateway["id"], "stream": name}

    def of_message(self, run: str, seq: int, after: Stream | None = None) -> Stream:
        """Notes that the run has used the numbers up to `seq`. A new run tries the branch `after`, or the latest."""
        first_seq = first_seq_of(run)
        known = self._db.execute(
            """SELECT stream_id, first_seq, last_seq, highest_seq FROM runs JOIN streams s ON s.id = stream_id
               WHERE runs.gateway_id = :gateway_id AND stream = :stream AND runs.name = :run AND first_seq <= :seq
               ORDER BY first_seq DESC LIMIT 1""",
            self._key | {"run": run, "seq": max(seq, first_seq)},
        ).fetchone()
        if known is None:
            stream, last_seq, is_on_top = after or self.latest(), first_seq - 1, False
        else:
            stream_id, first_seq, last_seq, highest_seq = known
            stream, is_on_top = Stream(stream_id), last_seq == highest_seq
            if seq <= last_seq:
                return stream
        if not is_on_top and (taken := self._first_taken(stream, last_seq + 1, max(seq, first_seq))):
            stream, first_seq = self._fork(stream, taken), taken
        self._note(run, first_seq, max(seq, first_seq - 1), stream)
        return stream

    def of_status(self, status: dict[str, Any]) -> list[tuple[Stream, int]]:
        """For each of its runs, oldest first, the stream and the last number sent.

        The earlier runs matter when the hub has missed one: the fork may lie there.
        """
        sent_seq, runs = status.get("sent_seq") or 0, status.get("runs") or [""]
        ends = [*(min(first_seq_of(later) - 1, sent_seq) for _, later in pairwise(runs)), sent_seq]
        found: list[tuple[Stream, int]] = []
        for run, last_seq in zip(runs, ends, strict=True):
            found.append((self.of_message(run, last_seq, found[-1][0] if found else None), last_seq))
        return found

    def latest(self) -> Stream:
        """The branch that the gateway was last on."""
        row = self._db.execute(
            """SELECT id FROM streams WHERE gateway_id = :gateway_id
                   AND (name = :stream OR substr(name, 1, length(:branches)) = :branches)
               ORDER BY rank DESC, id DESC LIMIT 1""",
            self._key | {"branches": self._key["stream"] + _BRANCH},
        ).fetchone()
        return Stream(row["id"]) if row else self._add(self._key["stream"], highest_seq=0)

    def _note(self, run: str, first_seq: int, last_seq: int, stream: Stream) -> None:
        self._db.execute(
            """INSERT INTO runs VALUES (:gateway_id, :stream, :run, :first_seq, :last_seq, :stream_id)
               ON CONFLICT (gateway_id, stream, name, first_seq)
               DO UPDATE SET last_seq = excluded.last_seq, stream_id = excluded.stream_id""",
            self._key | {"run": run, "first_seq": first_seq, "last_seq": last_seq, "stream_id": stream.id},
        )

    def _first_taken(self, stream: Stream, first_seq: int, last_seq: int) -> int | None:
        """The lowest of these numbers that a run has used in this branch."""
        lowest = self._db.execute(
            """SELECT min(first_seq) FROM runs WHERE gateway_id = :gateway_id AND stream = :stream AND stream_id = :id
                   AND first_seq <= last_seq AND first_seq <= :last_seq AND last_seq >= :first_seq""",
            self._key | {"id": stream.id, "first_seq": first_seq, "last_seq": last_seq},
        ).fetchone()[0]
        return None if lowest is None else max(lowest, first_seq)

    def _fork(self, trunk: Stream, first_seq: int) -> Stream:
        """Starts a branch, with the alarms that were open when the card's image was made. They are not raised again."""
        site, turbine = self._gateway["site"], self._gateway["turbine"]
        log.warning("%s/%s uses its numbers from %d a second time: its card was restored", site, turbine, first_seq)
        [earlier] = self._db.execute(
            "SELECT count(*) FROM streams WHERE gateway_id = :gateway_id", self._key
        ).fetchone()
        branch = self._add(f"{self._key['stream']}{_BRANCH}{earlier + 1}", highest_seq=first_seq - 1)
        self._note(f"{_BRANCH}{branch.id}", 1, first_seq - 1, branch)  # its ledger would take these for duplicates
        changes = self._db.execute(
            """SELECT channel, kind, state, time_s, message FROM alarms
               WHERE gateway_id = ? AND stream_id = ? AND seq < ? ORDER BY seq, id""",
            (self._gateway["id"], trunk.id, first_seq),
        )
        latest = {AlarmKey(self._gateway["id"], change["channel"], change["kind"]): change for change in changes}
        for key, change in latest.items():
            if change["state"] == "raised":
                self._book.enter(key, branch.id, change["time_s"], json.loads(change["message"]), is_history=True)
        return branch

    def _add(self, name: str, highest_seq: int) -> Stream:
        row = self._db.execute(
            "INSERT INTO streams (gateway_id, name, highest_seq) VALUES (?, ?, ?) RETURNING id",
            (self._gateway["id"], name, highest_seq),
        ).fetchone()
        return Stream(row["id"], is_new=True)
