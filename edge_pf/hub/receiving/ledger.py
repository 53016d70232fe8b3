"""Which messages of a stream have arrived: its highest number, and the gaps below that.

The ledger is apart from the messages themselves, so a duplicate is still known after its original has been thinned.
"""

from typing import NamedTuple

from edge_pf.hub.storage.sql import Connection


class Gap(NamedTuple):
    first_seq: int
    last_seq: int
    noticed_s: float
    gone: bool


class Ledger:
    """Updates one stream's numbers within one transaction."""

    def __init__(self, db: Connection, stream_id: int, now_s: float) -> None:
        self._db = db
        self._stream_id = stream_id
        self._now_s = now_s

    def admit(self, seq: int) -> bool:
        """Enter a message's number. False if it has been here before."""
        advance = "UPDATE streams SET highest_seq = ? WHERE id = ? AND highest_seq = ?"
        if self._db.execute(advance, (seq, self._stream_id, seq - 1)).rowcount:  # as nearly always
            return True
        highest = self._highest()
        if seq > highest:
            self._add(Gap(highest + 1, seq - 1, self._now_s, gone=False))
            self._set_highest(seq)
            return True
        return bool(self._cut(seq, seq))

    def expect(self, seq: int) -> None:
        """Notes that the gateway has sent everything up to this number.

        Nothing else reveals that the newest were lost.
        """
        highest = self._highest()
        if seq > highest:
            self._add(Gap(highest + 1, seq, self._now_s, gone=False))
            self._set_highest(seq)

    def give_up(self, first_seq: int, last_seq: int) -> None:
        """Marks these numbers as gone from the gateway. One that arrives after all is still admitted."""
        for gap in self._cut(first_seq, last_seq):
            for neighbour in self._overlapping(gap.first_seq - 1, gap.last_seq + 1):
                if neighbour.gone:
                    self._remove(neighbour)
                    gap = gap._replace(
                        first_seq=min(gap.first_seq, neighbour.first_seq),
                        last_seq=max(gap.last_seq, neighbour.last_seq),
                    )
            self._add(gap._replace(gone=True))

    def _cut(self, first_seq: int, last_seq: int) -> list[Gap]:
        """Take a range out of the gaps, and return the pieces that were there."""
        pieces = []
        for gap in self._overlapping(first_seq, last_seq):
            self._remove(gap)
            self._add(gap._replace(last_seq=first_seq - 1))
            self._add(gap._replace(first_seq=last_seq + 1))
            pieces.append(gap._replace(first_seq=max(gap.first_seq, first_seq), last_seq=min(gap.last_seq, last_seq)))
        return pieces

    def _overlapping(self, first_seq: int, last_seq: int) -> list[Gap]:
        gaps = []
        for row in self._db.execute(
            """SELECT first_seq, last_seq, noticed_s, gone FROM gaps
               WHERE stream_id = ? AND first_seq <= ? ORDER BY first_seq DESC""",
            (self._stream_id, last_seq),
        ):
            if row["last_seq"] < first_seq:
                break
            gaps.append(Gap(*row))
        return gaps

    def _add(self, gap: Gap) -> None:
        if gap.first_seq <= gap.last_seq:
            self._db.execute("INSERT INTO gaps VALUES (?, ?, ?, ?, ?)", (self._stream_id, *gap))

    def _remove(self, gap: Gap) -> None:
        self._db.execute("DELETE FROM gaps WHERE stream_id = ? AND first_seq = ?", (self._stream_id, gap.first_seq))

    def _highest(self) -> int:
        return int(self._db.execute("SELECT highest_seq FROM streams WHERE id = ?", (self._stream_id,)).fetchone()[0])

    def _set_highest(self, seq: int) -> None:
        self._db.execute("UPDATE streams SET highest_seq = ? WHERE id = ?", (seq, self._stream_id))
