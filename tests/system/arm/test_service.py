"""The installed services under real systemd on emulated ARM."""

import io
import json
import re
from base64 import b64encode

import pytest
from scipy.io import savemat

from edge_pf.offline.simulation.waveform import gearbox_waveform
from edge_pf.times import iso_time
from tests.support.gateway import ENVELOPE, failing_bearing
from tests.system.arm.gateway import PYTHON, SUBSCRIBE, TOPICS

pytestmark = [pytest.mark.slow, pytest.mark.arm]

CUTS, ROWS_PER_CUT = 5, 150
POWER_LOSS = "lost its power"  # in a problem that the service reports for ten minutes after the third cut
RECORDER = f"{SUBSCRIBE} -c -i recorder -t '{TOPICS}/hss/#'"  # the broker queues for it between calls

WAVEFORM_CHANNEL = """
[[channel]]
name = "wave"
threshold = 100
source = { kind = "folder", path = "/srv/waveforms", outer_order = 3.585 }
"""
# Runs at boot, before the service can repair or redo anything.
KEEP_STORE_AS_FOUND = """
cat > /etc/systemd/system/as-found.service <<END
[Unit]
Before=edge-pf.service
[Service]
Type=oneshot
ExecStart=cp -a /var/lib/edge-pf /run/as-found
[Install]
WantedBy=multi-user.target
END
systemctl enable as-found
"""
INSPECT_STORE_AS_FOUND = f"""{PYTHON} -c "
import sqlite3
store = sqlite3.connect('/run/as-found/gateway.db')
for query in ('PRAGMA integrity_check', 'SELECT id, last_seq FROM stream'):
    print(*store.execute(query).fetchone())"
"""
# Returns as the write-ahead log is being written for the first time after the service is let go.
RUN_UNTIL_A_WRITE = """
touch /run/stamp
systemctl kill -s CONT edge-pf
until [[ /var/lib/edge-pf/gateway.db-wal -nt /run/stamp ]]; do :; done
"""


def test_the_unit_is_ready_unprivileged_and_capped(gateway, machine):
    assert gateway.unit("Type") == "notify"
    assert gateway.unit("ActiveState") == "active"
    assert machine.run(f"stat -c %U /proc/{gateway.unit('MainPID')}") == "edge-pf"
    assert machine.run("cat /sys/fs/cgroup/system.slice/edge-pf.service/memory.max") == str(256 * 2**20)
    rating = machine.run("systemd-analyze security edge-pf | tail -1")
    print(rating)
    assert float(re.search(r": ([\d.]+)", rating)[1]) <= 2.0


def test_a_failing_bearing_raises_an_alarm_at_the_broker(gateway, machine):
    gateway.append("gearbox", failing_bearing(300))
    alarm = gateway.retained("gearbox/alarm/threshold")
    assert (alarm["state"], alarm["turbine"]) == ("raised", "t07")
    print(machine.run(f"edge-pf status; grep VmRSS /proc/{gateway.unit('MainPID')}/status"))


def test_root_can_check_and_reset_and_leaves_no_files_of_its_own(gateway, machine):
    print(machine.run("edge-pf check"))
    assert "learns again" in machine.run("edge-pf reset gearbox")
    machine.run("systemctl stop edge-pf; edge-pf reset gearbox")
    assert "not running" in machine.attempt("edge-pf status").output
    assert machine.run("find /var/lib/edge-pf ! -user edge-pf") == ""
    machine.run("systemctl start edge-pf")


def test_a_reload_takes_a_good_config_and_refuses_a_bad_one(gateway, machine):
    process = gateway.unit("MainPID")
    machine.run("sed -i s/^threshold/treshold/ /etc/edge-pf/edge-pf.toml; systemctl reload edge-pf")
    machine.wait_for(f"journalctl _PID={process} | grep 'was refused.*treshold'")
    machine.run("sed -i s/^treshold/threshold/ /etc/edge-pf/edge-pf.toml; systemctl reload edge-pf")
    machine.wait_for(f"journalctl _PID={process} | grep reloaded")
    assert gateway.unit("MainPID") == process


def test_the_password_can_be_a_systemd_credential(gateway, machine):
    with gateway.borrowed():
        machine.run("""
            install -D -m 600 /etc/edge-pf/mqtt-password /etc/credstore/mqtt-password
            cd /etc/systemd/system/edge-pf.service.d; printf '[Service]\nLoadCredential=mqtt-password\n' > override.conf
            sed -i 's/"mqtt-password"/"credential:mqtt-password"/' /etc/edge-pf/edge-pf.toml
            systemctl daemon-reload; systemctl restart edge-pf
        """)
        machine.wait_for("edge-pf status | grep 'connected with'")
        machine.run("edge-pf check; systemctl reload edge-pf")
        machine.wait_for(f"journalctl _PID={gateway.unit('MainPID')} | grep reloaded")


def test_a_matlab_waveform_is_read_and_diagnosed_inside_the_sandbox(gateway, machine):
    """Its reader is the one that starts a process. SciPy is borrowed from the tests' own wheels."""
    waveform, content = gearbox_waveform({"outer": 3.585}, "outer", duration_s=0.5), io.BytesIO()
    savemat(content, {"signal": waveform.samples.astype("f4"), "fs": waveform.rate_hz, "rpm": waveform.rpm})
    with gateway.borrowed():
        machine.run(f"""
            mkdir /srv/waveforms; cd /srv
            tar -xf /root/tests.tar --wildcards 'wheels/scipy*'; {PYTHON} -m zipfile --extract wheels/scipy* libraries
            cd /etc/systemd/system/edge-pf.service.d
            printf '[Service]\nEnvironment=PYTHONPATH=/srv/libraries\n' > scipy.conf
            echo '{WAVEFORM_CHANNEL}' >> /etc/edge-pf/edge-pf.toml
            systemctl daemon-reload; systemctl restart edge-pf
        """)
        for hour in range(6):
            machine.run(
                f"base64 -d <<<{b64encode(content.getvalue()).decode()} > /srv/waveforms/2026-01-01_0{hour}00.mat"
            )
        assert gateway.retained("wave/alarm/defect")["defect"] == "outer"


def test_the_watchdog_restarts_a_frozen_process(gateway, machine):
    frozen = gateway.unit("MainPID")
    machine.run(f"kill -STOP {frozen}")
    machine.wait_for(f"[[ ! -e /proc/{frozen} ]] && systemctl is-active edge-pf")
    assert "Watchdog timeout" in machine.run("journalctl -u edge-pf")
    assert gateway.status()["running"]


def test_five_power_cuts_in_the_middle_of_a_write_lose_nothing(gateway, machine):
    # The broker is down throughout, so all that arrives afterwards has been in the store through the cuts.
    machine.run(f"{RECORDER} -E; systemctl disable --now mosquitto")
    machine.run(f"{KEEP_STORE_AS_FOUND}\nsync")
    readings = failing_bearing(CUTS * ROWS_PER_CUT, seed=1)
    before = gateway.status()
    for first in range(0, len(readings), ROWS_PER_CUT):
        rows = readings[first : first + ROWS_PER_CUT]
        machine.run("systemctl kill -s STOP edge-pf")
        gateway.append("hss", rows)
        machine.run(RUN_UNTIL_A_WRITE)
        machine.cut_power()
        machine.power_on()
        machine.wait_for("systemctl is-active edge-pf")
        verdict, stream, last_seq = machine.run(INSPECT_STORE_AS_FOUND).split()
        print(f"seq {before['last_seq']} before the cut, {last_seq} after it")
        assert (verdict, stream) == ("ok", before["stream"])
        assert before["last_seq"] <= int(last_seq) < before["last_seq"] + ROWS_PER_CUT
        before = gateway.wait_for_status(iso_time(rows[-1].time_s))
    assert any(POWER_LOSS in problem for problem in before["problems"])

    machine.run("systemctl start mosquitto")
    expected = replayed(machine)
    assert {"onset", "short_rul"} <= {message.get("kind") for message in expected}
    assert delivered(gateway) == expected
    assert all(POWER_LOSS in problem for problem in gateway.status()["problems"])


def replayed(machine):
    """The reports and alarms of a run that nothing interrupts."""
    messages = []
    for line in machine.run("edge-pf replay /srv/vibration/hss.csv --threshold 16 --json 2>/dev/null").splitlines():
        report = json.loads(line)
        alarms = report.pop("alarms")
        if report["skipped"] is None:
            messages.append(report)
        messages += alarms
    return messages


def delivered(gateway):
    """What the broker got, in order and without duplicates."""
    gateway.wait_for_status('"queue_depth": 0')
    received = gateway.machine.attempt(f"{RECORDER} -W 30 2>/dev/null").output
    by_seq = {message["seq"]: message for message in map(json.loads, received.splitlines())}
    messages = [message for _, message in sorted(by_seq.items())]
    return [{key: message[key] for key in message if key not in ENVELOPE} for message in messages]


def test_the_hub_unit_serves_what_the_gateway_publishes(gateway, machine):
    assert "Next: edit /etc/edge-pf-hub/hub.env" in machine.run("/root/bundle/install.sh --hub")
    machine.run("""
        install -m 640 /root/authority/ca.crt /etc/edge-pf/mqtt-password /etc/edge-pf-hub/
        sed -i s/broker.example.com/localhost/ /etc/edge-pf-hub/hub.env
        systemctl start edge-pf-hub
    """)
    fetch = "import urllib.request as web; print(web.urlopen('http://127.0.0.1:8080/api/gateways').read())"
    machine.wait_for(f'python3 -c "{fetch}" | grep t07')
    assert machine.run("systemctl show -P NRestarts edge-pf-hub; systemctl stop edge-pf-hub") == "0"
