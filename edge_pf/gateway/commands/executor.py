"""Carries out commands, each once, and keeps their outcomes for the hub to read in the status.

An outcome is stored in the same transaction as its effect, and is told only then.
"""

import base64
import hashlib
import json
import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from edge_pf.anfis import Model
from edge_pf.errors import InputError
from edge_pf.gateway.commands import sent_model
from edge_pf.gateway.commands.config import CommandsConfig
from edge_pf.gateway.commands.gate import CHALLENGE_LIFE_S, Gate
from edge_pf.gateway.store.store import Store
from edge_pf.gateway.token_bucket import TokenBucket
from edge_pf.model_trial import try_model
from edge_pf.wire.commands import MOST_MODEL_BYTES, ORDER_LIFE_S, WINDOW_BYTES, Command, Offer, seal

MOST_OUTCOMES = 20
LONGEST_TEXT = 400
_OUTCOMES, _MODEL = "outcomes", "model"

log = logging.getLogger(__name__)


class Controls(NamedTuple):
    """All that a command can do to the service."""

    reset: Callable[[str, float | None, bool], int]  # as `Channels.reset`; returns how many alarms that cleared
    run_model: Callable[[Model | None], str]  # returns the name of the model that runs now
    configured_model: Callable[[], str]  # the name of the one in the config
    commit: Callable[[], None]
    send_status: Callable[[], None]
    post: Callable[[Callable[[], None]], None]
    post_after_backlog: Callable[[Callable[[], None]], None]  # once the sources have no backlog


@dataclass(slots=True)
class _Transfer:
    command: Command
    content: bytearray = field(default_factory=bytearray)

    @property
    def is_whole(self) -> bool:
        return len(self.content) >= self.command.size_bytes


class Executor:
    """Runs the hub's commands. `arrived` is called on the link's thread, and all else on the service's loop."""

    def __init__(self, store: Store, controls: Controls) -> None:
        self.config: CommandsConfig | None = None
        self.model: Model | None = None  # the one that was sent
        self.problem: str | None = None
        self._store, self._controls, self._gate = store, controls, Gate()
        self._model_record = store.facts.get(_MODEL, "")
        self._outcomes = _read_outcomes(store.facts.get(_OUTCOMES, "{}"))
        self._transfer: _Transfer | None = None
        self._reminders = TokenBucket(3, 1 / 60)
        if self._model_record:
            try:
                self.model = sent_model.load(store.folder, self._model_record)
            except InputError as error:
                self.problem = f"the config's model runs in place of the one that the hub sent: {error}; send it again"
                log.error("%s", self.problem)

    @property
    def unstored(self) -> dict[str, str]:
        """The facts for the next commit."""
        facts = {_OUTCOMES: json.dumps(self._outcomes), _MODEL: self._model_record} if self._outcomes else {}
        return {name: value for name, value in facts.items() if self._store.facts.get(name) != value}

    def status(self) -> dict[str, Any]:
        """Its part of the status message."""
        if self.config is None:
            return {}
        offer = Offer(self._gate.challenge())
        if transfer := self._transfer:
            offer = replace(offer, id=transfer.command.id, received_bytes=len(transfer.content))
            offer = replace(offer, state="checking" if transfer.is_whole else "receiving")
        elif self._outcomes and not self.unstored:
            last_id, (worked, text) = next(reversed(self._outcomes.items()))
            offer = replace(offer, id=last_id, state="done" if worked else "failed", text=text)
        return {"commands": {"allow": self.config.allow, "takes_since": True} | seal(self.config.key, offer)}

    def arrived(self, payload: bytes) -> None:
        if (config := self.config) and (command := self._gate.authentic(config.key, payload)):
            # A backlog may hold the old bearing's readings, which must not be learned after its reset.
            post = self._controls.post_after_backlog if command.action == "reset" else self._controls.post
            post(partial(self._consider, command))

    def _consider(self, command: Command) -> None:
        if not self._gate.is_current(command):
            if self._reminders.take():
                log.warning("refused a command: it has expired, or was received before")
                self._controls.send_status()  # with a new challenge, in case the hub still wants it
        elif self._transfer and self._transfer.is_whole:
            return  # one at a time; the hub sends it again after the trial's outcome
        elif command.id in self._outcomes:
            self._conclude(command, *self._outcomes.pop(command.id))
        else:
            self._attempt(command, partial(self._reset if command.action == "reset" else self._receive, command))

    def _attempt(self, command: Command, step: Callable[[], str | None]) -> None:
        """Runs one step of a command, and records any failure.

        A step returns the outcome, or None if more is to come.
        """
        try:
            if self.config is None or command.action not in self.config.allow:
                raise InputError(f"this gateway's config does not allow {command.action}")
            text = step()
        except (InputError, OSError, sqlite3.Error) as error:
            self._conclude(command, False, str(error))
        except Exception as error:  # watching the bearings matters more
            log.exception("fault in a %s command", command.action)
            self._conclude(command, False, f"internal fault: {error!r}")
        else:
            if text is not None:
                self._conclude(command, True, text)

    def _conclude(self, command: Command, worked: bool, text: str) -> None:
        log.log(logging.INFO if worked else logging.ERROR, "the hub's %s command: %s", command.action, text)
        self._outcomes = dict([*self._outcomes.items(), (command.id, (worked, text[:LONGEST_TEXT]))][-MOST_OUTCOMES:])
        self._transfer = None
        self._gate.end_epoch()
        self._controls.commit()
        sent_model.remove_others(self._store.folder, self._model_record)
        self._controls.send_status()

    def _reset(self, command: Command) -> str:
        cleared = self._controls.reset(command.channel or "", _since_s(command), command.replaced)
        return f"{command.channel} learns again; alarms cleared: {cleared}"

    def _receive(self, command: Command) -> str | None:
        if command.model is None:
            return self._swap(None, "")
        if command.size_bytes > MOST_MODEL_BYTES:
            raise InputError(f"{command.model} is over the limit of {MOST_MODEL_BYTES // 2**20} MiB")
        if self._transfer is None or self._transfer.command.id != command.id:
            self._transfer = _Transfer(command)
        transfer = self._transfer
        if command.offset != len(transfer.content):
            return None
        transfer.content += base64.b64decode(command.piece)
        if transfer.is_whole:
            if hashlib.sha256(transfer.content).hexdigest() != command.sha256:
                raise InputError(f"{command.model} arrived damaged")
            threading.Thread(target=self._try, args=[command, bytes(transfer.content)], daemon=True).start()
        elif len(transfer.content) % WINDOW_BYTES == 0:
            self._controls.send_status()
        return None

    def _try(self, command: Command, content: bytes) -> None:
        """Tests a model that has arrived. It runs on a thread of its own, so that readings go on meanwhile."""
        name = command.model or ""
        try:
            model = try_model(content, sent_model.origin_of(name))
            swap = partial(self._swap, model, sent_model.keep(self._store.folder, name, content))
        except (InputError, OSError) as error:
            self._controls.post(partial(self._conclude, command, False, str(error)))
        else:
            self._controls.post(partial(self._attempt, command, swap))

    def _swap(self, model: Model | None, record: str) -> str:
        if model and model.name == self._controls.configured_model():  # a copy would hide later changes of the config
            model, record = None, ""
        name = self._controls.run_model(model)
        self.model, self._model_record, self.problem = model, record, None
        return f"runs {name}"


def _since_s(command: Command) -> float | None:
    """Returns the time from which a reset is to learn.

    An older hub sends none. The time that the command has left then shows when it was given.
    """
    age_s = ORDER_LIFE_S - command.valid_s
    if command.since_s is None and min(age_s, command.valid_s) > CHALLENGE_LIFE_S:
        return time.time() - age_s
    return command.since_s


def _read_outcomes(text: str) -> dict[str, tuple[bool, str]]:
    """Parses the stored outcomes, by id and oldest first. Damaged ones are dropped, so that the service starts."""
    try:
        return {name: (bool(worked), str(said)) for name, (worked, said) in json.loads(text).items()}
    except (ValueError, TypeError, AttributeError):
        return {}
