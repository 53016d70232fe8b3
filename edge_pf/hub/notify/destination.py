"""One Apprise URL. It holds a password or a token, so nothing that Apprise says about it is ever passed on."""

import logging
import re
from typing import NamedTuple

from apprise import Apprise, AppriseAsset, AppriseResultStatus, NotifyBase, NotifyFormat, NotifyType

from edge_pf.errors import InputError
from edge_pf.hub.notify.wording import Message

TIMEOUT_S = 30.0
READ_TIMEOUT_S = 15.0  # with Apprise's 4 s, a slow service would be sent each message again and again
_TYPES = {"critical": NotifyType.FAILURE, "warning": NotifyType.WARNING, "cleared": NotifyType.SUCCESS}

for _library in ("apprise", "urllib3"):
    logging.getLogger(_library).propagate = False
    logging.getLogger(_library).addHandler(logging.NullHandler())
logging.getLogger("apprise").setLevel(logging.INFO)


class Outcome(NamedTuple):
    is_sent: bool  # to anyone at all
    problem: str | None


class Destination:
    def __init__(self, url: str) -> None:
        self._url = url
        self.service = str(self._open().service_name)

    def send(self, message: Message) -> Outcome:
        service = self._open()
        service.socket_read_timeout = max(service.socket_read_timeout, READ_TIMEOUT_S)
        room = service.body_maxlen - (0 if service.title_maxlen else len(message.title) + 2)
        markdown = service.resolve_format(NotifyFormat.TEXT) == NotifyFormat.MARKDOWN  # Apprise would escape the link
        with Apprise([service]).notify(
            message.body(room, markdown=markdown),
            message.title,
            _TYPES.get(message.tone, NotifyType.INFO),
            body_format=NotifyFormat.MARKDOWN if markdown else NotifyFormat.TEXT,
            timeout=TIMEOUT_S,
            log_level=logging.INFO,
        ) as result:
            if result:
                return Outcome(True, None)
            if result.status == AppriseResultStatus.TIMEOUT:
                return Outcome(False, f"no answer in {TIMEOUT_S:g} s")
            return _failure([entry.message for entry in result.logs()])

    def _open(self) -> NotifyBase:
        """Anew for each message, since a test may be sent beside an alarm."""
        asset = AppriseAsset(app_id="edge-pf", app_desc="edge-pf", image_url_mask="", image_url_logo="")
        service = Apprise.instantiate(self._url, asset=asset)
        if service is None or not service.enabled:
            raise InputError("url is not one that Apprise can use; try it with `apprise -vv --dry-run`")
        return service


def _failure(said: list[str]) -> Outcome:
    if any(line.startswith("Sent ") for line in said):
        # One wrong address must not bring all the others the same message every five minutes for a week.
        return Outcome(True, "some of its recipients were refused")
    text = " ".join(said)
    if status := re.search(r"\berror=(\d{3})\b", text):
        return Outcome(False, f"HTTP status {status[1]}")
    return Outcome(False, "no connection, or no login" if "connection error" in text.lower() else "it was refused")
