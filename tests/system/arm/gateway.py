"""The installed gateway inside the emulated machine, as its operator and its subscribers see it."""

import json
from contextlib import contextmanager

from edge_pf.times import iso_time

PYTHON = "/opt/edge-pf/current/bin/python"
SUBSCRIBE = "mosquitto_sub -h localhost -p 8883 --cafile /root/authority/ca.crt -u viewer@central -P secret -q 1"
INIT = (
    "edge-pf init --site north --turbine t07 --broker localhost --ca-file /etc/edge-pf/ca.crt"
    " --username north/t07 --password-file /etc/edge-pf/mqtt-password"
)
TOPICS = "edge-pf/v1/north/t07"


class Gateway:
    def __init__(self, machine):
        self.machine = machine

    def unit(self, name):
        return self.machine.run(f"systemctl show -P {name} edge-pf")

    def status(self):
        return json.loads(self.machine.attempt("edge-pf status --json").output)

    def wait_for_status(self, *texts):
        """Until `status --json` holds all these. Its exit status is ignored, since a problem may be expected."""
        filters = "".join(f" | grep -F '{text}'" for text in texts)
        return json.loads(self.machine.wait_for(f"{{ edge-pf status --json || true; }}{filters}"))

    def release(self):
        """The release that the running process was started from."""
        return self.machine.run(f"grep -om1 '/opt/edge-pf/release-[^/]*' /proc/{self.unit('MainPID')}/maps")

    @contextmanager
    def borrowed(self):
        """Afterwards it runs on its own config and unit again."""
        self.machine.run("cp /etc/edge-pf/edge-pf.toml /root/; mkdir -p /etc/systemd/system/edge-pf.service.d")
        try:
            yield
        finally:
            self.machine.run("""
                cp /root/edge-pf.toml /etc/edge-pf/; rm -r /etc/systemd/system/edge-pf.service.d
                systemctl daemon-reload; systemctl restart edge-pf
            """)

    def append(self, channel, readings):
        rows = "".join(f"{iso_time(reading.time_s)},{reading.value:.4f}\n" for reading in readings)
        self.machine.run(f"printf '{rows}' >> /srv/vibration/{channel}.csv; sync /srv/vibration/{channel}.csv")

    def retained(self, topic):
        """Waits for one, if the broker has none yet."""
        return json.loads(self.machine.run(f"{SUBSCRIBE} -t {TOPICS}/{topic} -C 1 -W 600"))
