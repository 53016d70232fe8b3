"""`init`, `learn`, the recorder and the sources that need an extra, under real systemd on emulated ARM."""

import time

import pytest

from edge_pf.times import HOUR_S
from tests.support.trends import flat, noisy, readings
from tests.system.arm.gateway import INIT, PYTHON

pytestmark = [pytest.mark.slow, pytest.mark.arm]

START_CONTROLLER = f"""
mkdir /root/controller; cd /root/controller; tar -xf /root/tests.tar tests
systemd-run --unit controller --same-dir {PYTHON} -c '
import pathlib, time
from tests.support.opcua import ENCRYPTED, Controller, make_certificate

folder = pathlib.Path("/root/controller")
make_certificate(folder, "gateway")
with Controller([ENCRYPTED], make_certificate(folder, "server")) as controller:
    controller.set("Hss.Rms", 2.03)
    (folder / "url").write_text(controller.url)
    time.sleep(3600)'
"""
SERIAL_CHANNEL = """
[[channel]]
name = "serial"
threshold = 8
source = { kind = "modbus", device = "/dev/ttyAMA0", register = 0, type = "uint16" }
"""


def test_a_channel_on_an_encrypted_controller_is_watched_from_its_first_reading(gateway, machine):
    machine.run(START_CONTROLLER)
    url = machine.wait_for("cat /root/controller/url")
    history = noisy(flat(1000, 2.0)).tolist()
    machine.run("echo time,rms > /srv/vibration/past.csv")
    gateway.append("past", readings(history, 2 * HOUR_S, time.time() - 2 * HOUR_S * (len(history) + 1)))
    with gateway.borrowed():
        output = machine.run(f"""
            systemctl stop edge-pf; cd /etc/edge-pf; install -m 640 /root/controller/{{server.crt,gateway.*}} .
            {INIT} --force --wait 60 --channel main Hss.Rms threshold=8 \\
                --source {url} timeout_s=30 server_cert_file=server.crt cert_file=gateway.crt key_file=gateway.key
            edge-pf learn main /srv/vibration/past.csv
            systemctl start edge-pf
        """)
        print(output)
        machine.wait_for("edge-pf status | grep 'healthy: 2.03'")
        print(machine.run(f"grep -E 'VmRSS|RssAnon' /proc/{gateway.unit('MainPID')}/status; systemctl stop controller"))
        assert gateway.retained("main/rul")["health"] == "healthy"
        assert machine.run("find /var/lib/edge-pf ! -user edge-pf") == ""


def test_the_timer_records_and_the_service_reads_it(gateway, machine):
    """ALSA's null device gives no signal, so the reading is seen but may not be used."""
    machine.run("""
        sed 's/^DEVICE=.*/DEVICE=null/' /opt/edge-pf/current/deploy/recorder.env > /etc/edge-pf/record-de.env
        systemctl enable --now edge-pf-record@de.timer
    """)
    assert machine.wait_for("stat -c '%U %s' /var/lib/edge-pf-record/de/*.wav") == "edge-pf 576044"
    with gateway.borrowed():
        machine.run(f"{INIT} --force --offline --source /var/lib/edge-pf-record/de --channel de rms threshold=8")
        machine.run("systemctl restart edge-pf")
        machine.wait_for("{ edge-pf status || true; } | grep -E 'start: (1 used|0 used, 1 skipped)'")


def test_the_drop_in_lets_the_service_open_a_serial_port(gateway, machine):
    """Nothing answers on this one, which is the console's."""
    with gateway.borrowed():
        machine.run(f"""
            chgrp dialout /dev/ttyAMA0; chmod 660 /dev/ttyAMA0
            echo '{SERIAL_CHANNEL}' >> /etc/edge-pf/edge-pf.toml; systemctl restart edge-pf
        """)
        machine.wait_for(f"journalctl _PID={gateway.unit('MainPID')} | grep 'serial: .*cannot open'")
        machine.run("""
            cp /opt/edge-pf/current/deploy/systemd/serial.conf /etc/systemd/system/edge-pf.service.d/
            systemctl daemon-reload; systemctl restart edge-pf
        """)
        machine.wait_for(f"journalctl _PID={gateway.unit('MainPID')} | grep 'serial: .*answer'")
