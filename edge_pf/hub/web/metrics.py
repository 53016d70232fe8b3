"""The hub and its fleet in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import get_args

from edge_pf.hub.alarms.news import WEBHOOK
from edge_pf.hub.health import Health
from edge_pf.hub.receiving.incoming import DropReason
from edge_pf.hub.storage import fleet, ranking
from edge_pf.hub.storage.fleet import Json, Scope
from edge_pf.hub.storage.sql import Connection

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Sample = tuple[Mapping[str, str], float]

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n", "\r": " "})


def exposition(db: Connection, health: Health) -> str:
    receiving = health.receiving_problem() is None
    return "".join((*_of_health(health), *_of_hub(db), *_of_gateways(db, receiving), *_of_channels(db)))


def _of_health(health: Health) -> Iterator[str]:
    yield _family("hub_healthy", "1 while the hub receives, stores and sends.", [({}, not health.problems())])
    yield _family(
        "hub_receiving", "1 while the hub has its broker and can store.", [({}, not health.receiving_problem())]
    )
    yield _family("hub_sending", "1 while no route or webhook is failing.", [({}, not health.route_problems())])


def _of_hub(db: Connection) -> Iterator[str]:
    counts = dict(db.execute("SELECT name, count FROM counters").fetchall())
    for name, meaning in (
        ("stored", "Reports and alarm changes stored."),
        ("duplicates", "Messages that had been stored before."),
        ("thinned", "Old reports deleted."),
    ):
        yield _family(f"hub_{name}_total", meaning, [({}, counts.get(name, 0))])
    yield _family(
        "hub_dropped_total",
        "Messages that were refused.",
        (({"reason": reason}, counts.get(f"dropped_{reason}", 0)) for reason in get_args(DropReason)),
    )
    yield _family(
        "hub_webhook_total",
        "Attempts to post an alarm change, and changes given up.",
        (({"outcome": name}, counts.get(f"webhook_{name}", 0)) for name in ("delivered", "failed", "abandoned")),
    )
    waiting = db.execute("SELECT count(*) FROM notices WHERE route = ?", (WEBHOOK,)).fetchone()[0]
    yield _family("hub_webhook_waiting", "Alarm changes not yet accepted by the webhook.", [({}, waiting)])
    yield _family(
        "hub_notifications_total",
        "Attempts to send a notification, and those given up.",
        (({"outcome": name}, counts.get(f"notification_{name}", 0)) for name in ("sent", "failed", "abandoned")),
    )
    waiting = db.execute("SELECT count(*) FROM notices WHERE route != ?", (WEBHOOK,)).fetchone()[0]
    yield _family("hub_notifications_waiting", "Alarm changes that a route has yet to be told.", [({}, waiting)])


def _of_gateways(db: Connection, receiving: bool) -> Iterator[str]:
    gateways = [(_labels(gateway, "site", "turbine"), gateway) for gateway in fleet.gateways(db, Scope())]
    yield _family(
        "gateway_up",
        "0 while a gateway is quiet, or the hub cannot hear it.",
        ((at, receiving and not g["quiet"]) for at, g in gateways),
    )
    yield _family(
        "gateway_info", "What a gateway runs.", ((at | _labels(g, "version", "model"), 1) for at, g in gateways)
    )
    yield _family(
        "gateway_last_contact_timestamp_seconds",
        "When a gateway was last heard.",
        ((at, datetime.fromisoformat(g["last_contact"]).timestamp()) for at, g in gateways),
    )
    yield _family(
        "gateway_gap_messages",
        "Messages that the hub lacks: missing ones are still expected, lost ones are not.",
        ((at | {"state": state}, g[state]) for at, g in gateways for state in ("missing", "lost")),
    )


def _of_channels(db: Connection) -> Iterator[str]:
    channels = [(_labels(channel, "site", "turbine", "channel"), channel) for channel in ranking.notable_channels(db)]
    yield _family(
        "channel_health",
        "1 for the state that a bearing is in.",
        (
            ({"site": site, "turbine": turbine, "channel": channel, "health": health}, 1)
            for site, turbine, channel, health in ranking.healths(db)
        ),
    )
    yield _family(
        "channel_rul_seconds",
        "Remaining useful life at the last report.",
        (
            (at | {"percentile": percentile}, rul_s)
            for at, channel in channels
            for percentile, rul_s in (channel["rul_s"] or {}).items()
            if rul_s is not None and not channel["watching"]  # a rule on this metric must not fire on a mere bump
        ),
    )
    yield _family(
        "channel_due_timestamp_seconds",
        "When the median forecast reaches the threshold.",
        ((at, datetime.fromisoformat(channel["due"]).timestamp()) for at, channel in channels if channel["due"]),
    )
    yield _family(
        "channel_risk",
        "The probability of reaching the threshold within so many days from now.",
        (
            (at | {"within_days": str(days)}, channel[name])
            for at, channel in channels
            for name, days in ranking.RISK_DAYS.items()
            if channel[name] is not None
        ),
    )
    yield _family(
        "alarm_open",
        "1 for each open alarm.",
        (
            (
                _labels(alarm, "site", "turbine", "channel", "kind", "severity")
                | {"acknowledged": "true" if alarm["acknowledged"] else "false"},
                1,
            )
            for alarm in fleet.open_alarms(db, Scope())
        ),
    )


def _labels(item: Json, *names: str) -> dict[str, str]:
    return {name: item[name] or "" for name in names}


def _family(name: str, meaning: str, samples: Iterable[Sample]) -> str:
    kind = "counter" if name.endswith("_total") else "gauge"
    lines = [f"# HELP edge_pf_{name} {meaning}\n# TYPE edge_pf_{name} {kind}\n"]
    for labels, value in samples:
        pairs = ",".join(f'{label}="{text.translate(_ESCAPES)}"' for label, text in labels.items())
        lines.append(f"edge_pf_{name}{f'{{{pairs}}}' if pairs else ''} {value:.15g}\n")
    return "".join(lines)
