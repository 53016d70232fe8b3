"""What a gateway says about itself, over MQTT and to `edge-pf status`."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edge_pf.errors import EdgePfError
from edge_pf.gateway.store import database
from edge_pf.gateway.store.outbox import Outbox
from edge_pf.times import iso_time
from edge_pf.version import VERSION

if TYPE_CHECKING:  # `edge-pf status` need not wait for numpy and onnxruntime to load
    from edge_pf.gateway.config.load import Config


def status_message(config: "Config", outbox: Outbox, problems: list[str], faults: list[str]) -> dict[str, Any]:
    return {
        "site": config.uplink.site,
        "turbine": config.uplink.turbine,
        "online": True,
        "time": iso_time(int(time.time())),
        "version": VERSION,
        "model": config.model_name,
        **outbox.progress(),
        "runs": outbox.runs(),
        "alarm_seqs": outbox.open_alarm_seqs(),
        "heartbeat_s": config.uplink.heartbeat_s,
        "channels": list(config.channels),
        "components": {name: entry.component for name, entry in config.channels.items() if entry.component},
        "problems": problems,
        "faults": faults,
    }


def stopped_status(folder: Path) -> dict[str, Any]:
    """Reads the status from the store, for when no service answers."""
    status = {"running": False, "online": False, "problems": [], "channels": {}}
    if not (folder / database.FILE_NAME).exists():
        return status
    try:
        with closing(database.connect(folder, upgrade=False)) as connection:
            outbox = Outbox(connection)
            return status | outbox.progress() | {"channels": latest_by_channel(outbox)}
    except sqlite3.Error as error:
        raise EdgePfError(f"the service is not running, and its store in {folder} cannot be read: {error}") from None


def latest_by_channel(outbox: Outbox) -> dict[str, dict[str, Any]]:
    """Each channel's last report and its open alarms."""
    channels: dict[str, dict[str, Any]] = {}
    for message in outbox.newest():
        latest, fields = channels.setdefault(message.channel, {"report": None, "alarms": []}), message.fields()
        if not message.kind:
            latest["report"] = fields
        elif fields["state"] == "raised":
            latest["alarms"].append(fields)
    return channels
