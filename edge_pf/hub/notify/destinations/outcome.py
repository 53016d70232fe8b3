"""How an attempt ended, and why, in words that hold no secret."""

import hashlib
import http.client
import os
import smtplib
import socket
import ssl
from dataclasses import dataclass

Recipients = frozenset[str]  # digests, because an address may be a token
NOBODY: Recipients = frozenset()


@dataclass(frozen=True, slots=True)
class Outcome:
    is_sent: bool  # another attempt would reach nobody more
    problem: str | None = None  # a message that is sent has one if some recipient was refused for good
    is_refused: bool = False  # the destination answered, so another message may fare better
    reached: Recipients = NOBODY  # who has the message so far
    hold_s: float | None = None  # if the destination wants nothing for a while; zero if it does not say how long


SENT = Outcome(True)


def recipient_digest(recipient: object) -> str:
    return hashlib.sha256(repr(recipient).encode()).hexdigest()[:12]


def explain_status(status: int) -> str:
    if status in (http.HTTPStatus.UNAUTHORIZED, http.HTTPStatus.FORBIDDEN):
        return f"the password or token was refused, HTTP status {status}"
    if 300 <= status < 400:
        return f"it redirects to another page, HTTP status {status}"
    return f"HTTP status {status}"


def explain_error(error: BaseException) -> str:
    """Explains an error by its type and the types of its causes.

    Their texts are not used, as they may quote the URL.
    """
    cause: BaseException | None = error
    explanation = f"it failed with {type(error).__name__}"
    while cause:
        explanation = _explain(cause) or explanation  # the first cause of all says most
        cause = cause.__cause__ or cause.__context__
    return explanation


_EXPLANATIONS: tuple[tuple[type[BaseException] | tuple[type[BaseException], ...], str], ...] = (
    (ssl.SSLCertVerificationError, "its TLS certificate was not accepted"),
    (ssl.SSLError, "TLS failed; check that this port expects TLS"),
    (socket.gaierror, "its host name was not found"),
    (ConnectionRefusedError, "the connection was refused; check the host and the port"),
    (TimeoutError, "no answer in time"),
    (smtplib.SMTPAuthenticationError, "the user name or password was refused"),
    (smtplib.SMTPNotSupportedError, "the mail server does not offer the TLS or the login that the URL asks for"),
    (
        (ConnectionError, smtplib.SMTPServerDisconnected, http.client.BadStatusLine),
        "it closed the connection; check whether it expects TLS",
    ),
)


def _explain(error: BaseException) -> str | None:
    for kinds, explanation in _EXPLANATIONS:
        if isinstance(error, kinds):
            return explanation
    if isinstance(error, smtplib.SMTPResponseException):
        return f"the mail server answered {error.smtp_code}"
    if isinstance(error, OSError) and isinstance(error.errno, int):
        return os.strerror(error.errno).lower()
    return None
