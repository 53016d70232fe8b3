"""The installed gateway inside the emulated machine, as its operator and its subscribers see it."""

import json

from edge_pf.times import iso_time

PYTHON = "/opt/edge-pf/current/bin/python"
SUBSCRIBE = "mosquitto_sub -h localhost -p 8883 --cafile /root/authority/ca.crt -u viewer@central -P secret -q 1"
TOPICS = "edge-pf/v1/north/t07"


class Gateway:
    def __init__(self, machine):
        self.machine = machine

    def unit(self, name):
        return self.machine.run(f"systemctl show -P {name} edge-pf")

    def status(self):
        return json.loads(self.machine.attempt("edge-pf status --json").output)

    def release(self):
        """The release that the running process was started from."""
        return self.machine.run(f"grep -om1 '/opt/edge-pf/release-[^/]*' /proc/{self.unit('MainPID')}/maps")

    def append(self, channel, readings):
        rows = "".join(f"{iso_time(reading.time_s)},{reading.value:.4f}\n" for reading in readings)
        self.machine.run(f"printf '{rows}' >> /srv/vibration/{channel}.csv; sync /srv/vibration/{channel}.csv")

    def retained(self, topic):
        """Waits for one, if the broker has none yet."""
        return json.loads(self.machine.run(f"{SUBSCRIBE} -t {TOPICS}/{topic} -C 1 -W 600"))
