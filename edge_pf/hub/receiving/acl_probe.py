"""Finds out whether the broker lets the hub read, and ask for missed messages.

mosquitto grants every subscription and filters as it delivers, so a login that may read nothing sees an empty fleet
and no error. The hub therefore sends itself a message, on the `resend` topic of a turbine that does not exist.
"""

import hashlib
import logging
import queue
import time
from collections.abc import Sequence

from paho.mqtt.reasoncodes import ReasonCode

from edge_pf.wire.messages import Topic, is_name
from edge_pf.wire.mqtt import BrokerOptions, Session

FIRST_PROBE_S = 3.0  # the retained messages go first
PROBE_EVERY_S = 15.0
PATIENCE_S = 10.0
ALL_SITES = "+"

log = logging.getLogger(__name__)


class AclProbe:
    """Tests one session's access. `heard` and `answered` run on the link's thread, the rest on the receiver's."""

    def __init__(self, broker: BrokerOptions, client_id: str, scopes: Sequence[str]) -> None:
        self.problem: str | None = None
        self._broker = broker
        nobody = "_hub." + hashlib.sha256(client_id.encode()).hexdigest()[:8]
        own_site = (broker.username or "").partition("@")[2]  # hub@north may be held to `north` by its ACL alone
        any_site = own_site if is_name(own_site) else "_hub"
        self._probes = {scope: Topic(any_site if scope == ALL_SITES else scope, nobody, "resend") for scope in scopes}
        self._probe_topics = {*map(str, self._probes.values())}
        self._session: Session | None = None
        self._answers: queue.SimpleQueue[tuple[Session, int, ReasonCode]] = queue.SimpleQueue()
        self._unanswered: dict[int, Topic] = {}
        self._refusals: dict[str, str] = {}  # by scope
        self._waiting_since_s: dict[str, float] = {}  # by scope, for anything at all to arrive
        self._probe_due_s = 0.0

    def heard(self, topic_text: str) -> bool:
        """Notes that the message's site can be read, and returns whether it is the probe.

        Any message counts, since the probe may wait behind a backlog.
        """
        if self._waiting_since_s and (topic := Topic.parse(topic_text)):
            self._waiting_since_s.pop(self._scope_of(topic), None)
        return topic_text in self._probe_topics

    def answered(self, session: Session, mid: int, reason: ReasonCode) -> None:
        self._answers.put((session, mid, reason))

    def request(self, session: Session, topic: Topic, payload: bytes) -> None:
        """Publishes a message. If the broker refuses it, that becomes the `problem`."""
        self._unanswered[session.publish(str(topic), payload)] = topic

    def step(self, session: Session) -> None:
        now_s = time.monotonic()
        if session is not self._session:
            self._session, self._probe_due_s = session, now_s + FIRST_PROBE_S
            self._unanswered, self._waiting_since_s = {}, {}
        self._read_answers()
        if now_s >= self._probe_due_s:
            self._probe_due_s = now_s + PROBE_EVERY_S
            for scope, topic in self._probes.items():
                self._waiting_since_s.setdefault(scope, now_s)
                session.subscribe([str(topic)])  # each time, in case it was refused
                self.request(session, topic, b"{}")
        problem = self._find_problem(now_s)
        if problem and problem != self.problem:
            log.error("%s", problem)
        self.problem = problem

    def _read_answers(self) -> None:
        while not self._answers.empty():
            session, mid, reason = self._answers.get()
            if session is not self._session or (topic := self._unanswered.pop(mid, None)) is None:
                continue
            if reason.is_failure:
                self._refusals[self._scope_of(topic)] = f"refuses the hub's requests on {topic} ({reason})"
            else:
                self._refusals.pop(self._scope_of(topic), None)

    def _find_problem(self, now_s: float) -> str | None:
        for scope in self._probes:
            fault = self._refusals.get(scope)
            if not fault and now_s - self._waiting_since_s.get(scope, now_s) > PATIENCE_S:
                fault = "delivers nothing to the hub, not even its own test message"
            if fault:
                asked = Topic(scope, "+", "resend")
                problem = (
                    f"the broker at {self._broker} {fault}; its ACL must let {self._broker.username or 'this login'} "
                    f"write {asked} and read {str(asked).removesuffix('+/resend')}#"
                )
                if scope == ALL_SITES:
                    problem += ", or else name the login's sites with --site"
                return problem
        return None

    def _scope_of(self, topic: Topic) -> str:
        return ALL_SITES if ALL_SITES in self._probes else topic.site
