"""One Apprise URL. It holds a password or a token, so nothing that Apprise says about it is ever passed on."""

import logging
import re
import sys
import time
from contextvars import ContextVar
from dataclasses import replace
from http import HTTPStatus

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType
from apprise.plugins.email import NotifyEmail

from edge_pf.errors import InputError
from edge_pf.hub.notify.destinations.deadline import call_within, stop_connecting
from edge_pf.hub.notify.destinations.mail import send_mail
from edge_pf.hub.notify.destinations.outcome import (
    NOBODY,
    SENT,
    Outcome,
    Recipients,
    explain_error,
    explain_status,
    recipient_digest,
)
from edge_pf.hub.notify.wording import Message

TIMEOUT_S = 30.0
READ_TIMEOUT_S = 15.0  # with Apprise's 4 s, a slow service would be sent each message again and again
_TYPES = {"critical": NotifyType.FAILURE, "warning": NotifyType.WARNING, "cleared": NotifyType.SUCCESS}
_TEMPORARY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)  # besides those from 500 up


class Destination:
    def __init__(self, url: str) -> None:
        self._url = url
        self.service = str(self._open().service_name)

    def send(self, message: Message, reached: Recipients = NOBODY) -> Outcome:
        """Sends a message to each recipient that an earlier attempt has not `reached`."""
        now_reached = set(reached)
        try:
            outcome = call_within(TIMEOUT_S, lambda: self._send(message, now_reached))
        except Exception as error:
            outcome = Outcome(False, explain_error(error))
        return outcome if outcome.is_sent else replace(outcome, reached=frozenset(now_reached))

    def _send(self, message: Message, reached: set[str]) -> Outcome:
        service = self._open()
        service.socket_read_timeout = max(service.socket_read_timeout, READ_TIMEOUT_S)
        room = service.body_maxlen - (0 if service.title_maxlen else len(message.title) + 2)
        if type(service) is NotifyEmail:
            return send_mail(service, message.title, message.body(room), reached)
        markdown = service.resolve_format(NotifyFormat.TEXT) == NotifyFormat.MARKDOWN  # Apprise would escape the link
        attempt = _Attempt(service, reached)
        _attempt.set(attempt)
        is_sent = service.notify(  # not through Apprise's pool of threads, which a few hanging routes use up
            body=message.body(room, markdown=markdown),
            title=message.title,
            notify_type=_TYPES.get(message.tone, NotifyType.INFO),
            body_format=NotifyFormat.MARKDOWN if markdown else NotifyFormat.TEXT,
        )
        return SENT if is_sent else attempt.failure()

    def _open(self) -> NotifyBase:
        """Makes a new Apprise service.

        Each message gets its own, since a test may be sent at the same time as an alarm.
        """
        asset = AppriseAsset(
            app_id="edge-pf",
            app_desc="edge-pf",
            image_url_mask="",
            image_url_logo="",
            http_redirects=False,  # a login page answers 200
        )
        service = Apprise.instantiate(self._url, asset=asset)
        if service is None or not service.enabled:
            raise InputError("url is not one that Apprise can use; try it with `apprise -vv --dry-run`")
        return service


class _Attempt:
    """Follows one call of a service, which itself returns only true or false.

    A service with several recipients asks `is_delivered` before each, and calls `mark_delivered` after.
    """

    def __init__(self, service: NotifyBase, reached: set[str]) -> None:
        self._reached = reached
        self._last_start_s = time.monotonic() + TIMEOUT_S - READ_TIMEOUT_S
        self._statuses: list[int] = []
        self._errors: list[str] = []
        self._says_sent = False
        vars(service).update(is_delivered=self._is_delivered, mark_delivered=self._mark_delivered)

    def note(self, record: logging.LogRecord) -> None:
        text, error = record.getMessage(), sys.exception()
        if record.levelno < logging.WARNING:
            self._says_sent |= text.startswith("Sent ")
        elif status := re.search(r"\berror=(\d{3})\b", text):
            self._statuses.append(int(status[1]))
        elif isinstance(error, OSError):  # the service logs it while it handles it
            self._errors.append(explain_error(error))

    def failure(self) -> Outcome:
        problem = next(iter([*self._errors, *map(explain_status, self._statuses)]), "it was refused")
        may_pass = self._errors or any(status >= 500 or status in _TEMPORARY for status in self._statuses)
        # If the service does not say whom it reached, another attempt would bring them the message again.
        is_final = not may_pass if self._reached else self._says_sent
        if is_final:
            return Outcome(True, f"some of its recipients were refused: {problem}")
        is_busy = HTTPStatus.TOO_MANY_REQUESTS in self._statuses
        return Outcome(False, problem, is_refused=not self._errors, hold_s=0.0 if is_busy else None)

    def _is_delivered(self, key: object, per_message: bool = False) -> bool:
        return recipient_digest(key) in self._reached

    def _mark_delivered(self, key: object, per_message: bool = False) -> None:
        if per_message:  # not a recipient, but something like an icon
            return
        self._reached.add(recipient_digest(key))
        if time.monotonic() > self._last_start_s:
            stop_connecting()  # a post that the deadline cuts short may arrive all the same, and then twice


class _Listener(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if attempt := _attempt.get(None):
            attempt.note(record)


_attempt: ContextVar[_Attempt] = ContextVar("attempt")

for _library, _handler in (("apprise", _Listener()), ("urllib3", logging.NullHandler())):
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(_handler)
logging.getLogger("apprise").setLevel(logging.INFO)
