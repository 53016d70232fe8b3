"""The two commands that a hub can give a gateway, and how each side knows that the other is speaking.

A gateway's status holds a sealed `Offer`, with a challenge that it will honour for a short time and for one command.
The hub seals a `Command` around that challenge. So a recorded command is worthless, whatever the gateway's clock says
and whatever its card has forgotten.
"""

import hashlib
import hmac
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

from edge_pf.errors import InputError
from edge_pf.times import DAY_S, iso_time, parse_iso_time
from edge_pf.wire.broker_options import secret_text
from edge_pf.wire.messages import EQUIPMENT_KINDS, decode, encode

Action = Literal["reset", "model"]
ACTIONS: tuple[Action, ...] = get_args(Action)

KEY_BYTES = 32
ORDER_LIFE_S = 7 * DAY_S  # for so long a hub offers a command
MOST_MODEL_BYTES = 4 * 2**20
PIECE_BYTES = 32_768  # of a model; in base64 it still fits a message
WINDOW_BYTES = 8 * PIECE_BYTES  # the hub sends up to the next multiple of this, and waits for a new offer


@dataclass(frozen=True, slots=True)
class Offer:
    """A gateway's challenge for the next command, with the state of the last one."""

    challenge: str
    id: str | None = None
    state: str | None = None  # receiving, checking, done or failed
    received_bytes: int = 0
    text: str | None = None


@dataclass(frozen=True, slots=True)
class Command:
    id: str
    action: str
    challenge: str
    valid_s: int | float  # counted from when the challenge was made
    channel: str | None = None
    model: str | None = None  # a name; None is the model in the gateway's config
    sha256: str | None = None
    size_bytes: int = 0
    offset: int = 0
    piece: str = ""  # base64
    since_s: int | float | None = None  # of a reset: the readings after this time are the ones to learn from
    replaced: bool = True  # of a reset; False for "learn again"


Sealed = TypeVar("Sealed", Offer, Command)


def seal(key: bytes, content: Offer | Command) -> dict[str, str]:
    """Signs an offer or a command. The body is sent as text, so the receiver checks exactly the signed bytes."""
    body = encode(asdict(content)).decode()
    return {"body": body, "mac": _mac(key, type(content), body)}


def unseal(key: bytes, kind: type[Sealed], envelope: dict[str, Any]) -> Sealed:
    """Checks and parses what `seal` made. Raises ValueError unless it was sealed with this key, and as this kind."""
    body, mac = envelope.get("body"), envelope.get("mac")
    if not (isinstance(body, str) and isinstance(mac, str) and mac.isascii()):
        raise ValueError("it is not sealed")
    if not hmac.compare_digest(mac, _mac(key, kind, body)):
        raise ValueError("it was sealed with another key, or changed on the way")
    found = decode(body.encode())
    for field in fields(kind):  # a stolen gateway has a key, and must not be able to upset the hub with it
        if not isinstance(found.setdefault(field.name, field.default), field.type):  # type: ignore[arg-type]
            raise ValueError(f"its {field.name} is missing or wrong")
    return kind(**{field.name: found[field.name] for field in fields(kind)})


def alarms_raised_since(messages: Iterable[dict[str, Any]], since_s: float) -> list[str]:
    """Returns the kinds of open alarms that a reset from `since_s` must not clear: they are about the new bearing.

    `messages` are one channel's alarm messages, oldest first. An alarm that eases from critical keeps its earlier
    time, because an old bearing's alarm may ease when the new bearing starts to run.
    """
    severities: dict[str, str | None] = {}  # None once it has cleared
    raised_s: dict[str, float] = {}
    for message in messages:
        kind, severity = message["kind"], message["severity"] if message["state"] == "raised" else None
        has_eased = severities.get(kind) == "critical" and severity != "critical"
        if not has_eased:
            raised_s[kind] = parse_iso_time(message["time"])
        severities[kind] = severity
    open_kinds = [kind for kind, severity in severities.items() if severity and kind not in EQUIPMENT_KINDS]
    return sorted(kind for kind in open_kinds if raised_s[kind] > since_s)


def why_not_reset(channel: str, kinds: Iterable[str], since_s: float) -> str:
    """Words the refusal of a reset that came too late. The hub uses it too, for a gateway of an earlier release."""
    return (
        f"{channel} was not reset, because that would clear alarms raised after {iso_time(int(since_s))} "
        f"({', '.join(kinds)}); if they are false, use 'Learn again'"
    )


def gateway_key(fleet_key: bytes, name: str) -> bytes:
    """The key of one SITE/TURBINE. It tells nothing of the fleet's, so a stolen gateway gives away no other."""
    return hmac.digest(fleet_key, f"edge-pf gateway {name}".encode(), "sha256")


def read_key(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(1024)
        key = bytes.fromhex(secret_text(content))
    except OSError as error:
        raise InputError(f"cannot read the command key {path}: {error.strerror}") from None
    except ValueError:
        key = b""
    if len(key) != KEY_BYTES:
        raise InputError(f"the command key {path} must hold {2 * KEY_BYTES} hexadecimal digits")
    return key


def _mac(key: bytes, kind: type, body: str) -> str:
    purpose = "offer" if kind is Offer else "command"
    return hmac.new(key, f"{purpose} {body}".encode(), hashlib.sha256).hexdigest()
