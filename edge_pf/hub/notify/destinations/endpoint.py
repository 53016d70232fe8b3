"""A plain HTTP address: the webhook's, or the heartbeat's."""

import base64
import http.client
import re
import time
from contextlib import closing, suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from urllib.parse import unquote, urlsplit

from edge_pf.errors import InputError
from edge_pf.hub.notify.destinations.deadline import call_within
from edge_pf.hub.notify.destinations.outcome import SENT, Outcome, explain_error, explain_status
from edge_pf.times import HOUR_S
from edge_pf.version import VERSION

TIMEOUT_S = 10.0
LONGEST_HOLD_S = HOUR_S  # however long the receiver asks for


class Endpoint:
    """Sends requests to one URL, without following redirects. The URL may hold a secret, so only its host is shown."""

    def __init__(self, url: str, purpose: str = "webhook") -> None:
        try:
            parts = urlsplit(url)
            self.host, self._port = parts.hostname or "", parts.port
            self.host.encode("idna")
            is_plain = url.isascii() and url.isprintable() and " " not in url
            if parts.scheme not in ("http", "https") or not self.host or not is_plain:
                raise ValueError
        except ValueError:
            raise InputError(f"the {purpose} must be an http:// or https:// URL, in ASCII and without spaces") from None
        self._connection = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        self._target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        self._headers = {"User-Agent": f"edge-pf/{VERSION}"}
        if parts.username is not None:
            login = unquote(f"{parts.username}:{parts.password or ''}").encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    def get(self) -> Outcome:
        return self._request("GET", None, {})

    def post(self, body: str, key: str) -> Outcome:
        return self._request("POST", body.encode(), {"Content-Type": "application/json", "Idempotency-Key": key})

    def _request(self, method: str, body: bytes | None, headers: dict[str, str]) -> Outcome:
        def exchange() -> Outcome:
            port = self._port or self._connection.default_port
            with closing(self._connection(self.host, port, timeout=TIMEOUT_S)) as connection:
                connection.request(method, self._target, body, self._headers | headers)
                with connection.getresponse() as response:
                    if 200 <= response.status < 300:
                        return SENT
                    return Outcome(False, explain_status(response.status), is_refused=True, hold_s=_hold_s(response))

        try:
            return call_within(TIMEOUT_S, exchange)
        except (OSError, http.client.HTTPException) as error:
            return Outcome(False, explain_error(error))


def _hold_s(response: http.client.HTTPResponse) -> float | None:
    """Returns how long the receiver asks the hub to wait. Retry-After is seconds, or a date by the receiver's clock."""
    asked = response.getheader("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return min(float(asked), LONGEST_HOLD_S)
    if until_s := _date_s(asked):
        return min(max(until_s - (_date_s(response.getheader("Date", "")) or time.time()), 0.0), LONGEST_HOLD_S)
    return 0.0 if response.status == http.HTTPStatus.TOO_MANY_REQUESTS else None


def _date_s(text: str) -> float | None:
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(text).replace(tzinfo=UTC).timestamp()  # HTTP's dates are all in GMT
    return None
