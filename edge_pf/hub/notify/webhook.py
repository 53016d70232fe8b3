"""The route that posts each alarm change to a program, as the gateway's own message."""

import hashlib
import json
import time
from dataclasses import dataclass
from functools import partial

from edge_pf.alarms import Alarm
from edge_pf.hub.alarms.changes import AlarmKey
from edge_pf.hub.alarms.news import WEBHOOK
from edge_pf.hub.notify.destinations.endpoint import Endpoint
from edge_pf.hub.notify.destinations.outcome import Outcome, Recipients
from edge_pf.hub.notify.queue import Notice
from edge_pf.hub.notify.routes import Turn

TURN_S = 1.0  # then it looks at the queue again, so that a new critical alarm need not wait for a backlog
_HUB = {"site": "_hub", "turbine": "_hub", "channel": "hub", "stream": "outages"}


@dataclass(frozen=True, slots=True)
class WebhookRoute:
    """Posts each alarm's changes in order.

    One that is refused delays no other alarm, unless the receiver asks to wait.
    """

    endpoint: Endpoint
    name = WEBHOOK
    counters = ("webhook_delivered", "webhook_failed", "webhook_abandoned")

    def wants(self, site: str, severity: int) -> bool:
        return True

    def explain(self, problem: str) -> str:
        return f"the webhook at {self.endpoint.host} is not accepting alarms: {problem}"

    def send_due(self, turn: Turn) -> None:
        oldest: dict[AlarmKey, list[Notice]] = {}  # a change may be queued more than once
        for notice in turn.queue.notices:
            copies = oldest.setdefault(notice.key, [])
            if not copies or copies[0].alarm_id == notice.alarm_id:
                copies.append(notice)
        due = [copies for copies in oldest.values() if copies[0].is_due(turn.now_s)]
        until_s = time.monotonic() + TURN_S
        for copies in sorted(due, key=lambda copies: (copies[0].failures, -copies[0].change.level, copies[0].id)):
            post = partial(self._post, copies[0].change.message, f"{turn.database.hub_id}-{copies[0].post_id}")
            if turn.deliver(copies, post).hold_s is not None or time.monotonic() > until_s:
                return

    def send_outage(self, alarm: Alarm, reached: Recipients) -> Outcome:
        return self._post(json.dumps(_HUB | {"seq": int(1000 * alarm.time_s)} | alarm.as_dict()), "outage")

    def _post(self, message: str, origin: str) -> Outcome:
        # An id alone would come again, for another change, after a backup was restored.
        return self.endpoint.post(message, f"{origin}-{hashlib.sha256(message.encode()).hexdigest()[:16]}")
