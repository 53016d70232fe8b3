"""One route's waiting notices, and the state of its deliveries.

The sender works on a copy in memory and saves it after each attempt. While that fails, as with a full disk, it goes on
from the copy, so nothing is sent twice.
"""

import json
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from edge_pf.hub.alarms.changes import CLEARED, AlarmKey
from edge_pf.hub.notify.destinations.endpoint import LONGEST_HOLD_S
from edge_pf.hub.notify.destinations.outcome import Outcome, Recipients
from edge_pf.hub.notify.retries import (
    GIVE_UP_AFTER_FAILURES,
    GIVE_UP_AFTER_S,
    LONGEST_RETRY_S,
    is_pending,
    retry_wait_s,
)
from edge_pf.hub.notify.wording import CHANGE_COLUMNS, AlarmChange
from edge_pf.hub.storage.database import Database, count
from edge_pf.hub.storage.sql import Row

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Notice:
    """One change of an alarm, for one route."""

    id: int
    key: AlarmKey
    alarm_id: int
    change: AlarmChange
    present_level: int  # of the alarm, which may have changed again
    severity: int  # decides which routes want it
    episodes: int
    queued_s: float
    post_id: int
    failures: int
    due_s: float
    problem: str | None
    reached: Recipients

    def is_due(self, now_s: float) -> bool:
        return not is_pending(self.due_s, now_s, 2 * LONGEST_RETRY_S)


@dataclass(slots=True)
class RouteState:
    held_s: float = 0.0  # the destination wants nothing before this
    sent_s: float | None = None
    problem: str | None = None  # of the last attempt
    remind_s: float | None = None  # when to repeat the unacknowledged critical alarms, if there are any
    failures: int = 0  # of that reminder
    flapping: str = "{}"  # see flapping.py


class Queue:
    """A route's notices. `counters` names the counters of sent messages, failed attempts and abandoned notices."""

    def __init__(self, database: Database, route: str, counters: tuple[str, str, str]) -> None:
        self.notices: list[Notice] = []  # each alarm's in its gateway's order
        self.state = RouteState()
        self._database, self._route = database, route
        self._sent, self._failed, self._abandoned = counters
        self._saved_state = asdict(self.state)
        self._finished: set[int] = set()
        self._retried: dict[int, Notice] = {}
        self._counts: Counter[str] = Counter()

    @property
    def problem(self) -> str | None:
        """Why something that is due has not been delivered."""
        reminder_problem = self.state.problem if self.state.failures else None
        return next((notice.problem for notice in self.notices if notice.problem), reminder_problem)

    def is_held(self, now_s: float) -> bool:
        return is_pending(self.state.held_s, now_s, 2 * LONGEST_HOLD_S)

    def load(self) -> None:
        with self._database.reading() as db:
            state = db.execute(f"SELECT {', '.join(self._saved_state)} FROM routes WHERE name = ?", (self._route,))
            self.state = RouteState(*state.fetchone() or ())
            self._saved_state = asdict(self.state)
            rows = db.execute(
                f"""SELECT n.*, {CHANGE_COLUMNS}, coalesce(present.severity, {CLEARED}) AS present_level
                    FROM notices n JOIN alarms a ON a.id = n.alarm_id JOIN gateways g ON g.id = a.gateway_id
                    LEFT JOIN streams s ON s.id = a.stream_id
                    LEFT JOIN open_alarms o ON o.gateway_id = a.gateway_id AND o.channel = a.channel AND o.kind = a.kind
                    LEFT JOIN alarms present ON present.id = o.alarm_id
                    WHERE route = ? ORDER BY coalesce(rank, 0), a.seq, a.id, n.id""",
                (self._route,),
            )
            self.notices = [*map(_notice, rows)]

    def save(self) -> None:
        state = asdict(self.state)
        if not (self._finished or self._retried or self._counts or state != self._saved_state):
            return
        with self._database.writing() as db:
            db.executemany(
                "UPDATE notices SET failures = ?, due_s = ?, problem = ?, reached = ? WHERE id = ?",
                [(n.failures, n.due_s, n.problem, json.dumps(sorted(n.reached)), n.id) for n in self._retried.values()],
            )
            db.executemany("DELETE FROM notices WHERE id = ?", [(each,) for each in self._finished])
            db.execute(f"UPDATE routes SET {' = ?, '.join(state)} = ? WHERE name = ?", (*state.values(), self._route))
            for name, amount in sorted(self._counts.items()):
                count(db, name, amount)
        self._finished, self._retried, self._counts, self._saved_state = set(), {}, Counter(), state

    def remove(self, notices: Sequence[Notice]) -> None:
        if notices:
            self._finished.update(notice.id for notice in notices)
            self.notices = [notice for notice in self.notices if notice.id not in self._finished]

    def record(self, notices: Sequence[Notice], outcome: Outcome, now_s: float) -> None:
        """Records how an attempt to send these notices ended."""
        self._counts[self._sent if outcome.is_sent else self._failed] += 1
        self.state.problem = outcome.problem
        if outcome.is_sent:
            self.state.sent_s = now_s
            self.remove(notices)
            return
        wait_s = retry_wait_s(min((notice.failures for notice in notices), default=self.state.failures))
        if outcome.hold_s is not None:
            self.state.held_s = now_s + (outcome.hold_s or wait_s)
        if hopeless := [notice for notice in notices if _is_hopeless(notice, now_s)]:
            for notice in hopeless:
                log.error("gave up on sending this alarm change to %s: %s", self._route, notice.change.message)
            self._counts[self._abandoned] += len(hopeless)
            self.remove(hopeless)
        for notice in notices:
            notice.failures += 1
            notice.due_s, notice.problem, notice.reached = now_s + wait_s, outcome.problem, outcome.reached
            self._retried[notice.id] = notice


def _is_hopeless(notice: Notice, now_s: float) -> bool:
    """Whether a notice is a week old, and has been tried for as long. A hub that was off has not been trying."""
    return notice.failures >= GIVE_UP_AFTER_FAILURES and now_s - notice.queued_s > GIVE_UP_AFTER_S


def _notice(row: Row) -> Notice:
    as_stored = ("id", "alarm_id", "present_level", "severity", "episodes", "queued_s", "failures", "due_s", "problem")
    return Notice(
        key=AlarmKey(row["gateway_id"], row["channel"], row["kind"]),
        change=AlarmChange.of(row),
        post_id=row["post_id"] or row["id"],
        reached=frozenset(json.loads(row["reached"])),
        **{name: row[name] for name in as_stored},
    )
