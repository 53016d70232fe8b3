"""Has the release that wrote format 2 (commit 1b61106) make a hub.db with waiting notices and webhook posts.

python -m tests.hub.storage.format_2.make PATH/TO/THAT/RELEASES/edge-pf
"""

import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support.broker import Broker, Subscriber
from tests.support.hub import HubProcess, alarm, notify_flags, publish, report, status
from tests.support.recipients import web_server
from tests.support.waiting import wait_until

HERE = Path(__file__).parent
MESSAGES = [
    status(),
    report(1),
    alarm(2, severity="critical"),
    alarm(3, kind="jump"),
    alarm(4, "cleared", kind="jump"),
    status("south/t02", online=False),
]


def main(program):
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(folder) as broker,
        Subscriber(broker.options()) as client,
        web_server() as chat,
        web_server() as hook,
    ):
        chat.answer = hook.answer = lambda _: 503
        flags = "--webhook", f"http://{hook.address}/", *notify_flags(Path(folder), crew=f"json://{chat.address}/")
        with HubProcess(folder, broker.port, *flags, program=[program]) as hub:
            publish(client, *MESSAGES)
            wait_until(lambda: any(post["turbine"] == "t02" for post in hook.posts), "the silence", timeout_s=120)
            hub.stop()
        (HERE / "keys.json").write_text(json.dumps(sorted({post["Idempotency-Key"] for post in hook.posts})) + "\n")
        (HERE / "hub.db").unlink(missing_ok=True)
        with closing(sqlite3.connect(hub.db)) as db:
            db.execute("VACUUM INTO ?", (str(HERE / "hub.db"),))


if __name__ == "__main__":
    main(*sys.argv[1:])
