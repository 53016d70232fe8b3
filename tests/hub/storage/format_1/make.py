"""Has the release that wrote format 1 (commit e5ec135) make hub.db from simulated messages, and notes its answers.

python -m tests.hub.storage.format_1.make PATH/TO/THAT/RELEASES/edge-pf
"""

import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support.broker import Broker, Subscriber, free_port
from tests.support.hub import HubProcess, alarm, publish, report, resent, status
from tests.support.waiting import wait_until

HERE = Path(__file__).parent
ROUTES = [
    *("/api/fleet", "/api/alarms", "/api/gateways", "/api/gaps", "/api/channels/north/t07/hss"),
    *("/export/reports.csv", "/export/alarms.csv"),
]
MESSAGES = [
    status(channels=["hss", "lss"], version="0.1.0", model="default", problems=["lss: no readings"]),
    *(report(seq, value=2 + seq / 10, rul_days=30 - seq if seq > 6 else None) for seq in range(1, 11)),
    alarm(11),
    alarm(12, kind="jump"),
    alarm(13, "cleared", kind="jump"),
    alarm(20, kind="short_rul", severity="critical"),
    resent(gone=[[14, 16]]),
    status("nørd/t01", "old"),
    alarm(1, at="nørd/t01/hss", stream="old"),
    status("nørd/t01", "new"),
    report(1, "nørd/t01/hss", "new"),
    report(1, "south/t02/hss"),
    status("south/t02", online=False),
]


def main(program):
    with tempfile.TemporaryDirectory() as folder, Broker(folder) as broker, Subscriber(broker.options()) as client:
        # Nothing listens there, so the changes stay in the webhook's queue.
        with HubProcess(folder, broker.port, "--webhook", f"http://127.0.0.1:{free_port()}/", program=[program]) as hub:
            publish(client, *MESSAGES)
            wait_until(lambda: any(gateway["quiet"] for gateway in hub.get("/api/gateways")))
            assert hub.fetch("/api/alarms/1/acknowledge", {"name": "Søren", "note": "work order 4711"})[0] == 204
            assert hub.fetch("/api/alarms/4/acknowledge", {"name": "night shift", "note": ""})[0] == 204
            answers = {route: hub.get(route) for route in ROUTES}
            hub.stop()
        (HERE / "answers.json").write_text(json.dumps(answers) + "\n")
        (HERE / "hub.db").unlink(missing_ok=True)
        with closing(sqlite3.connect(hub.db)) as db:
            db.execute("VACUUM INTO ?", (str(HERE / "hub.db"),))


if __name__ == "__main__":
    main(*sys.argv[1:])
