"""Sends each gateway its oldest command, again with every new offer, until the gateway reports the outcome.

Nothing relies on a broker's queue, and all that is known is in the database: so a command outlasts any outage, and
another hub can take over at any point.
"""

import base64
import hashlib
import json
import logging
import queue
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from paho.mqtt.reasoncodes import ReasonCode

from edge_pf.hub.commands import models
from edge_pf.hub.commands.late_resets import later_alarms
from edge_pf.hub.commands.orders import PENDING, RELEARN, commands_part
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.sql import DatabaseError, Row
from edge_pf.times import DAY_S
from edge_pf.wire.commands import PIECE_BYTES, WINDOW_BYTES, Command, Offer, gateway_key, seal, unseal, why_not_reset
from edge_pf.wire.messages import Topic, encode, well_formed
from edge_pf.wire.mqtt import BrokerOptions, Link, Session

ROUND_S = 0.5
AGAIN_S = 300.0  # without a new offer, for a gateway whose heartbeat is slow
LATE_OUTCOME_S = 30 * DAY_S  # for so long after a command has expired or was cancelled, its outcome may still come
MOST_UNANSWERED = 200  # messages, so that a roll-out to a whole fleet holds up no alarm at the broker
ALARMS_FIRST = "the hub first waits for the gateway's open alarms"

log = logging.getLogger(__name__)


class CommandSender:
    def __init__(self, database: Database, broker: BrokerOptions, fleet_key: bytes) -> None:
        self._database, self._fleet_key = database, fleet_key
        self._answers: queue.SimpleQueue[tuple[Session, int, ReasonCode]] = queue.SimpleQueue()
        self._unanswered: dict[tuple[Session, int], int] = {}  # the ids of the commands that messages belong to
        client_id = f"edge-pf-commands.{secrets.token_hex(6)}"
        self._link = Link(broker, client_id, on_published=lambda *answer: self._answers.put(answer))

    def run(self, stopping: threading.Event) -> None:
        self._link.start()
        try:
            while not stopping.wait(ROUND_S):
                with suppress(DatabaseError):  # the receiver reports it
                    if self._database.leads("commands"):
                        self.do_round(self._link.session, time.time())
        finally:
            self._link.stop()

    def do_round(self, session: Session | None, now_s: float) -> None:
        self._read_answers(session)
        with self._database.reading() as db:
            commands = db.execute(
                f"""SELECT c.*, site, turbine, status, offline_s FROM commands c JOIN gateways g ON g.id = c.gateway_id
                    WHERE {PENDING} OR (state IN ('expired', 'cancelled') AND challenge IS NOT NULL AND ended_s > ?)
                    ORDER BY c.id""",
                (now_s - LATE_OUTCOME_S,),
            ).fetchall()
        busy = set()
        for command in commands:
            offer = self._offer(command)
            if offer and offer.id == command["token"] and offer.state in ("done", "failed"):
                self._end(command, offer.state, offer.text or "", now_s)
            elif command["ended_s"] is not None:
                continue
            elif now_s >= command["expires_s"]:
                outcome = command["outcome"] or "the gateway did not answer in time"
                self._change(command["id"], state="expired", ended_s=now_s, outcome=outcome)
            elif command["gateway_id"] not in busy:
                busy.add(command["gateway_id"])
                if offer and session and len(self._unanswered) < MOST_UNANSWERED and _is_due(command, offer, now_s):
                    self._send(session, command, offer, now_s)

    def _offer(self, command: Row) -> Offer | None:
        """Returns the offer in the gateway's last status.

        If there is none under the right key, notes why on the command.
        """
        part = commands_part(json.loads(command["status"]))
        try:
            return unseal(self._key(command), Offer, part)
        except ValueError:
            why = "the gateway's command key is not the one for its name" if part else "the gateway takes no commands"
            if command["ended_s"] is None and command["outcome"] != why:
                self._change(command["id"], outcome=why)
            return None

    def _send(self, session: Session, command: Row, offer: Offer, now_s: float) -> None:
        is_reset = command["action"] != "model"
        if is_reset and not self._may_reset(command, now_s):
            return
        if not self._change(command["id"], state="sent", challenge=ascii(offer.challenge), sent_s=now_s, outcome=None):
            return  # cancelled in the meantime
        topic = str(Topic(command["site"], command["turbine"], "command"))
        whole = Command(
            command["token"], "model", offer.challenge, command["expires_s"] - now_s, model=command["model"]
        )
        if is_reset:
            whole = replace(whole, action="reset", channel=command["channel"], since_s=_since_s(command))
            whole = replace(whole, replaced=command["action"] != RELEARN)
        for part in self._parts(whole, max(0, offer.received_bytes) if offer.id == whole.id else 0):
            self._unanswered[session, session.publish(topic, encode(seal(self._key(command), part)))] = command["id"]

    def _may_reset(self, command: Row, now_s: float) -> bool:
        """Whether the reset can be sent without clearing later alarms.

        If not, the command waits or fails with the reason.
        """
        if commands_part(json.loads(command["status"])).get("takes_since"):
            return True
        with self._database.reading() as db:
            kinds = later_alarms(db, command, _since_s(command))
        if kinds:
            self._end(command, "failed", why_not_reset(command["channel"], kinds, _since_s(command)), now_s)
        elif kinds is None and command["outcome"] != ALARMS_FIRST:
            self._change(command["id"], outcome=ALARMS_FIRST)
        return kinds == []

    def _parts(self, command: Command, first_byte: int) -> Iterator[Command]:
        if command.model is None:
            yield command
            return
        with self._database.reading() as db:
            content = models.content(db, command.model)
        command = replace(command, sha256=hashlib.sha256(content).hexdigest(), size_bytes=len(content))
        end = min(len(content), (first_byte // WINDOW_BYTES + 1) * WINDOW_BYTES)
        for offset in range(first_byte, end, PIECE_BYTES):
            piece = base64.b64encode(content[offset : offset + PIECE_BYTES]).decode()
            yield replace(command, offset=offset, piece=piece)

    def _read_answers(self, present: Session | None) -> None:
        while not self._answers.empty():
            session, mid, reason = self._answers.get()
            if (command_id := self._unanswered.pop((session, mid), None)) and reason.is_failure:
                self._change(command_id, outcome=f"the broker refuses the hub's commands ({reason}); check its ACL")
        self._unanswered = {sent: command_id for sent, command_id in self._unanswered.items() if sent[0] is present}

    def _end(self, command: Row, state: str, text: str, now_s: float) -> None:
        outcome = well_formed(text).replace("\0", "")
        with self._database.writing() as db:
            db.execute(
                "UPDATE commands SET state = ?, outcome = ?, ended_s = ?, challenge = NULL WHERE id = ?",
                (state, outcome, now_s, command["id"]),
            )
        log.info("%s/%s: %s %s: %r", command["site"], command["turbine"], command["action"], state, outcome)

    def _change(self, command_id: int, **columns: Any) -> bool:
        """Updates a pending command. Returns False if it has ended."""
        with self._database.writing() as db:
            query = f"UPDATE commands SET {', '.join(f'{name} = ?' for name in columns)} WHERE id = ? AND {PENDING}"
            return db.execute(query, (*columns.values(), command_id)).rowcount > 0

    def _key(self, command: Row) -> bytes:
        return gateway_key(self._fleet_key, f"{command['site']}/{command['turbine']}")


def _since_s(command: Row) -> float:
    return float(command["given_s"] if command["since_s"] is None else command["since_s"])


def _is_due(command: Row, offer: Offer, now_s: float) -> bool:
    if command["offline_s"] is not None or offer.state == "checking":
        return False
    return bool(ascii(offer.challenge) != command["challenge"] or now_s - command["sent_s"] > AGAIN_S)
