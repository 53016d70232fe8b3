"""Gives, cancels and lists commands. Each stays pending in the database until the sender has its outcome."""

import json
import secrets
from collections.abc import Sequence
from typing import NamedTuple

from edge_pf.errors import InputError
from edge_pf.hub.commands import models
from edge_pf.hub.storage.fleet import IN_SCOPE, Json, Scope, chosen
from edge_pf.hub.storage.sql import Connection, Row
from edge_pf.times import iso_time
from edge_pf.wire.commands import ACTIONS, ORDER_LIFE_S

RELEARN = "relearn"  # the action of a reset that no replacement goes with
MOST_LISTED = 200
PENDING = "state IN ('waiting', 'sent')"

_COMMANDS = "SELECT c.*, site, turbine FROM commands c JOIN gateways g ON g.id = c.gateway_id"
_RESETS_SINCE = """action = 'reset' AND channel = :channel AND given_s >= :given_s
    AND gateway_id = (SELECT id FROM gateways WHERE site = :site AND turbine = :turbine)"""


class RefusedError(InputError):
    """The command cannot be given as things stand."""


class _Gateway(NamedTuple):
    id: int
    site: str
    turbine: str
    status: Json

    def __str__(self) -> str:
        return f"{self.site}/{self.turbine}"

    @property
    def allows(self) -> list[str]:
        said = commands_part(self.status).get("allow")
        return [action for action in ACTIONS if isinstance(said, list) and action in said]


def commands_part(status: Json) -> Json:
    """Returns the status's `commands`. It is empty for a gateway that takes none."""
    part = status.get("commands")
    return part if isinstance(part, dict) else {}


def allowed(db: Connection, site: str, turbine: str) -> list[str]:
    return [action for gateway in _gateways(db, Scope(site, turbine)) for action in gateway.allows]


def running_model(db: Connection, site: str, turbine: str) -> str | None:
    return next((gateway.status.get("model") for gateway in _gateways(db, Scope(site, turbine))), None)


def order_reset(db: Connection, place: Scope, since_s: float, by: str, now_s: float, action: str = "reset") -> int:
    """Orders a channel to learn again from its readings after `since_s`. Returns the command's id."""
    site, turbine, channel, _ = place
    gateway = _gateway_allowing(db, f"{site}/{turbine}", "reset")
    if channel not in (gateway.status.get("channels") or ()):
        raise RefusedError(f"{gateway} has no channel {channel} now")
    query = f"SELECT 1 FROM commands WHERE gateway_id = ? AND channel = ? AND {PENDING}"
    if db.execute(query, (gateway.id, channel)).fetchone():
        raise RefusedError(f"a reset of {gateway}/{channel} is already on its way")
    return _add(db, gateway, by, now_s, action=action, channel=channel, since_s=since_s)


def unfinished_reset_since_s(db: Connection, place: Scope) -> float | None:
    """Returns the time that a channel's last reset was to learn from, unless that reset was carried out."""
    last = db.execute(
        f"{_COMMANDS} WHERE {IN_SCOPE} AND channel = :channel ORDER BY c.id DESC LIMIT 1", place._asdict()
    ).fetchone()
    if last is None or last["state"] == "done":
        return None
    return float(last["given_s"] if last["since_s"] is None else last["since_s"])


def move_resets(db: Connection, place: Scope, given_s: float, since_s: float) -> None:
    """Gives the corrected time of the replacement recorded at `given_s` to its resets, except those that are done."""
    db.execute(
        f"UPDATE commands SET since_s = :since_s WHERE {_RESETS_SINCE} AND state != 'done'",
        place._asdict() | {"given_s": given_s, "since_s": since_s},
    )


def detach_resets(db: Connection, place: Scope, given_s: float, now_s: float) -> list[int]:
    """Separates a withdrawn replacement's resets from it. Cancels the pending ones, and returns their ids."""
    parameters = place._asdict() | {"given_s": given_s}
    pending = db.execute(f"SELECT id FROM commands WHERE {_RESETS_SINCE} AND {PENDING}", parameters).fetchall()
    db.execute(f"UPDATE commands SET action = '{RELEARN}' WHERE {_RESETS_SINCE}", parameters)
    return [cancel(db, command_id, now_s)["id"] for (command_id,) in pending]


def order_model(db: Connection, model: str, names: Sequence[str], by: str, now_s: float) -> list[int]:
    """Orders a model for each SITE/TURBINE in `names`. Returns the commands' ids."""
    if not models.exists(db, model):
        raise RefusedError(f"no model {model} has been uploaded")
    ids = []
    for name in names:
        gateway = _free_for_model(db, name)
        if (running := gateway.status.get("model") or "") == model:
            raise RefusedError(f"{gateway} already runs {model}")
        ids.append(_add(db, gateway, by, now_s, action="model", model=model, replaces=running))
    return ids


def order_roll_back(db: Connection, names: Sequence[str], by: str, now_s: float) -> list[int]:
    """Orders each gateway back to its previous model. Repeated, that ends at the model in its config."""
    ids = []
    for name in names:
        gateway = _free_for_model(db, name)
        if not (sent := _sent_models(gateway, _model_commands(db, gateway.id))):
            raise RefusedError(f"{gateway} runs no model that this hub sent it")
        ids.append(_add(db, gateway, by, now_s, action="model", model=sent[-2] if len(sent) > 1 else None))
    return ids


def withdraw(db: Connection, model: str, by: str, now_s: float) -> tuple[list[int], list[int]]:
    """Takes a model off every gateway that runs it or waits for it. Returns the orders cancelled, and those given."""
    cancelled, given = [], []
    by_gateway = _model_commands_by_gateway(db)
    for gateway in _gateways(db, Scope()):
        commands = by_gateway.get(gateway.id, [])
        pending = next((command for command in commands if command["ended_s"] is None), None)
        if pending and pending["model"] != model:
            continue  # it is about to get another
        if pending:
            cancelled.append(cancel(db, pending["id"], now_s)["id"])
        sent = _sent_models(gateway, commands)
        # A gateway that was sent the order may have installed the model, and not have said so yet.
        may_run_it = sent[-1:] == [model] or (pending and pending["sent_s"] is not None)
        if may_run_it and "model" in gateway.allows:
            earlier = next((name for name in reversed(sent) if name != model), None)
            given.append(_add(db, gateway, by, now_s, action="model", model=earlier))
    if not cancelled and not given:
        raise RefusedError(f"no gateway runs {model} on this hub's order, or waits for it")
    return cancelled, given


def the_rest(gateways: Sequence[Json], model: str) -> list[str]:
    """Returns the gateways of a `roll_out` that take models, and neither run this one nor wait for any."""
    return [
        f"{each['site']}/{each['turbine']}"
        for each in gateways
        if "model" in each["allows"] and each["model"] != model and not each["pending"]
    ]


def is_tried(gateways: Sequence[Json], model: str) -> bool:
    """Whether any of a `roll_out` runs this model, and is not about to give it up."""
    return any(each["model"] == model and not each["pending"] for each in gateways)


def cancel(db: Connection, command_id: int, now_s: float) -> Json:
    """Cancels a pending command. One that was sent may still be carried out soon after, and its state then says so."""
    query = f"UPDATE commands SET state = 'cancelled', ended_s = ?, outcome = NULL WHERE id = ? AND {PENDING}"
    if not db.execute(query, (now_s, command_id)).rowcount:
        raise RefusedError("this command has already ended")
    return find(db, command_id)


def find(db: Connection, command_id: int) -> Json:
    return _shown(db.execute(f"{_COMMANDS} WHERE c.id = ?", (command_id,)).fetchone())


def listing(db: Connection, scope: Scope) -> list[Json]:
    """Returns the scope's commands, newest first."""
    rows = db.execute(
        f"{_COMMANDS} WHERE {IN_SCOPE} AND {chosen('channel', 'channel')} ORDER BY c.id DESC LIMIT {MOST_LISTED}",
        scope._asdict(),
    )
    return [_shown(row) for row in rows]


def roll_out(db: Connection) -> list[Json]:
    """Which model each gateway runs, and what it was last sent."""
    by_gateway, shown = _model_commands_by_gateway(db), []
    for gateway in _gateways(db, Scope()):
        commands = by_gateway.get(gateway.id, [])
        last = _shown(commands[0]) if commands else None
        shown.append(
            {"site": gateway.site, "turbine": gateway.turbine, "model": gateway.status.get("model")}
            | {"allows": gateway.allows, "last_order": last, "pending": None if last is None or last["ended"] else last}
            | {"can_roll_back": "model" in gateway.allows and bool(_sent_models(gateway, commands))}
        )
    return shown


def _gateways(db: Connection, scope: Scope) -> list[_Gateway]:
    where = "site = :site AND turbine = :turbine AND" if scope.site is not None else ""
    query = f"SELECT id, site, turbine, status FROM gateways WHERE {where} retired = 0 ORDER BY site, turbine"
    rows = db.execute(query, scope._asdict())
    return [_Gateway(gateway_id, site, turbine, json.loads(status)) for gateway_id, site, turbine, status in rows]


def _gateway_allowing(db: Connection, name: str, action: str) -> _Gateway:
    site, _, turbine = name.partition("/")
    for gateway in _gateways(db, Scope(site, turbine)):
        if action not in gateway.allows:
            raise RefusedError(f"the config of {name} does not allow the {action} command")
        return gateway
    raise RefusedError(f"this hub has no gateway {name}")


def _free_for_model(db: Connection, name: str) -> _Gateway:
    gateway = _gateway_allowing(db, name, "model")
    if any(command["ended_s"] is None for command in _model_commands(db, gateway.id)):
        raise RefusedError(f"a model is already on its way to {gateway}; cancel that first")
    return gateway


def _model_commands(db: Connection, gateway_id: int | None = None) -> list[Row]:
    """Returns the model commands of one gateway or of all, newest first."""
    where = "" if gateway_id is None else "AND gateway_id = :id"
    return db.execute(f"{_COMMANDS} WHERE action = 'model' {where} ORDER BY c.id DESC", {"id": gateway_id}).fetchall()


def _model_commands_by_gateway(db: Connection) -> dict[int, list[Row]]:
    by_gateway: dict[int, list[Row]] = {}
    for command in _model_commands(db):
        by_gateway.setdefault(command["gateway_id"], []).append(command)
    return by_gateway


def _sent_models(gateway: _Gateway, commands: Sequence[Row]) -> list[str]:
    """The models that it was sent and has not gone back on, ending with the one that it runs.

    Before them all comes the model in its config, which is never named: an upload of the same file is not the same.
    """
    sent: list[str] = []
    for command in reversed(commands):
        if command["state"] != "done":
            continue
        if command["replaces"] is None:  # a roll-back
            while sent and sent[-1] != command["model"]:
                sent.pop()
        elif sent[-1:] != [command["replaces"]]:  # it had returned to its config's model by itself
            sent = []
        if command["model"] is not None and sent[-1:] != [command["model"]]:
            sent.append(command["model"])
    running = gateway.status.get("model")
    while sent and sent[-1] != running:
        sent.pop()
    return sent


def _add(db: Connection, gateway: _Gateway, by: str, now_s: float, **what: str | float | None) -> int:
    row = db.execute(
        """INSERT INTO commands
               (token, gateway_id, action, channel, model, replaces, since_s, given_s, given_by, expires_s, state)
           VALUES (:token, :id, :action, :channel, :model, :replaces, :since_s, :now_s, :by, :expires_s, 'waiting')
           RETURNING id""",
        {"token": secrets.token_hex(16), "id": gateway.id, "by": by, "now_s": now_s, "expires_s": now_s + ORDER_LIFE_S}
        | {name: what.get(name) for name in ("action", "channel", "model", "replaces", "since_s")},
    ).fetchone()
    return int(row["id"])


def _shown(command: Row) -> Json:
    times = {"given": command["given_s"], "expires": command["expires_s"], "ended": command["ended_s"]}
    return (
        {name: command[name] for name in ("id", "site", "turbine", "action", "channel", "model", "state", "outcome")}
        | {"by": command["given_by"]}
        | {name: None if time_s is None else iso_time(int(time_s)) for name, time_s in times.items()}
    )
