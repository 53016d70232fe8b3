"""A route to people, by mail, chat or pager. It gathers alarm changes into few messages, and repeats critical ones."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from edge_pf.alarms import Alarm
from edge_pf.hub.alarms.changes import CLEARED, CRITICAL, SEVERITIES, SILENT, WARNING, AlarmKey
from edge_pf.hub.notify import wording
from edge_pf.hub.notify.destinations.outcome import Outcome, Recipients
from edge_pf.hub.notify.destinations.service import Destination
from edge_pf.hub.notify.flapping import Damper
from edge_pf.hub.notify.queue import Notice
from edge_pf.hub.notify.reminders import unattended
from edge_pf.hub.notify.retries import retry_wait_s
from edge_pf.hub.notify.routes import Turn
from edge_pf.hub.notify.wording import AlarmSummary
from edge_pf.times import HOUR_S

GATHER_S = 10.0
REPEAT_S = HOUR_S
SILENT_GATHERS = 7  # a site's gateways are missed one by one over a heartbeat of a minute, and a reboot takes as long
MOST_GATHERS = 6  # a storm that goes on holds back its first alarm no longer

Waiting = list[Notice]  # of one alarm, oldest first


@dataclass(frozen=True, slots=True)
class PeopleRoute:
    name: str
    destination: Destination
    page_url: str  # the hub's page, as this route's people reach it
    sites: tuple[str, ...] = ()  # none for all
    least_severity: str = SEVERITIES[WARNING]
    gather_s: float = GATHER_S  # changes that come closer together than this make one message
    repeat_s: float = REPEAT_S  # of critical alarms that nobody has attended to; zero for never
    counters = ("notification_sent", "notification_failed", "notification_abandoned")

    def wants(self, site: str, severity: int) -> bool:
        return severity >= SEVERITIES.index(self.least_severity) and (not self.sites or site in self.sites)

    def explain(self, problem: str) -> str:
        return f"notifications to the route {self.name} are failing: {problem}"

    def send_outage(self, alarm: Alarm, reached: Recipients) -> Outcome:
        return self.destination.send(wording.outage(alarm, self.page_url), reached)

    def send_due(self, turn: Turn) -> None:
        damper = Damper(turn.queue.state, turn.queue.notices, turn.now_s)
        by_alarm: dict[AlarmKey, Waiting] = defaultdict(list)
        for notice in turn.queue.notices:
            by_alarm[notice.key].append(notice)
        alarms = [waiting for waiting in by_alarm.values() if not damper.holds(waiting)]
        due = self._due_silences(turn, [each for each in alarms if each[0].key.kind == SILENT], damper)
        others = [each for each in alarms if each[0].key.kind != SILENT]
        if _is_due(others, self.gather_s, turn.now_s):
            due += others
        for reached, together in _by_reached(due).items():
            if not turn.queue.is_held(turn.now_s):
                self._tell(turn, together, reached, damper)
        self._remind(turn, untold={each[0].key for each in alarms})

    def _due_silences(self, turn: Turn, silences: list[Waiting], damper: Damper) -> list[Waiting]:
        """Returns the silence alarms that are due. Drops each that ended before that: its gateway has only rebooted."""
        pause_s = SILENT_GATHERS * self.gather_s
        lasting = []
        for waiting in silences:
            first, last = waiting[0], waiting[-1]
            came_and_went = len(waiting) == 2 and first.change.level != CLEARED == last.change.level
            if came_and_went and abs(last.queued_s - first.queued_s) < pause_s and not damper.is_flapping(waiting):
                turn.queue.remove(waiting)
            else:
                lasting.append(waiting)
        if not _is_due(lasting, pause_s, turn.now_s):
            return []
        return [waiting for waiting in lasting if abs(turn.now_s - waiting[0].queued_s) >= pause_s]

    def _tell(self, turn: Turn, alarms: list[Waiting], reached: Recipients, damper: Damper) -> None:
        """Sends one message about these alarms.

        If it is refused, tries the more urgent half, so none blocks another.
        """
        alarms.sort(key=lambda waiting: (waiting[-1].failures, -max(notice.change.level for notice in waiting)))
        while alarms:
            summaries = [
                AlarmSummary([n.change for n in each], each[0].present_level, damper.is_flapping(each))
                for each in alarms
            ]
            send = partial(self.destination.send, wording.news(summaries, self.page_url), reached)
            outcome = turn.deliver([notice for waiting in alarms for notice in waiting], send)
            if outcome.is_sent:
                for waiting in alarms:
                    damper.note_told(waiting)
            if not outcome.is_refused or outcome.reached or outcome.hold_s is not None:
                return
            alarms = alarms[: len(alarms) // 2]

    def _remind(self, turn: Turn, untold: set[AlarmKey]) -> None:
        state, next_s, alarms = turn.queue.state, turn.now_s + self.repeat_s, {}
        if self.repeat_s:
            with turn.database.reading() as db:
                alarms = {key: alarm for key, alarm in unattended(db).items() if self.wants(alarm.site, CRITICAL)}
        told = [alarm for key, alarm in alarms.items() if key not in untold]
        if not alarms:
            state.remind_s, state.failures = None, 0
        elif state.remind_s is None or state.remind_s > next_s:
            state.remind_s = next_s
        elif state.remind_s <= turn.now_s and told and not turn.queue.is_held(turn.now_s):
            outcome = turn.deliver([], partial(self.destination.send, wording.reminder(told, self.page_url)))
            if outcome.is_sent or outcome.reached:  # whoever missed this reminder gets the next
                state.remind_s, state.failures = next_s, 0
            else:
                state.remind_s, state.failures = turn.now_s + retry_wait_s(state.failures), state.failures + 1


def _is_due(alarms: Sequence[Waiting], pause_s: float, now_s: float) -> bool:
    """Whether a retry is due, or the new changes have paused. Either way, all that waits goes together."""
    notices = [notice for waiting in alarms for notice in waiting]
    if any(notice.failures and notice.is_due(now_s) for notice in notices):
        return True
    ages_s = [abs(now_s - notice.queued_s) for notice in notices if not notice.failures]
    return bool(ages_s) and (min(ages_s) >= pause_s or max(ages_s) >= MOST_GATHERS * pause_s)


def _by_reached(alarms: Iterable[Waiting]) -> dict[Recipients, list[Waiting]]:
    """Groups alarms by the recipients who have them already. Only such a group can share a message."""
    groups = defaultdict(list)
    for waiting in alarms:
        groups[frozenset.intersection(*(notice.reached for notice in waiting))].append(waiting)
    return groups
