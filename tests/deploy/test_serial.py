"""The drop-in that lets the gateway open serial ports, as systemd's own checker sees it."""

import re
import shutil
import subprocess

import pytest

from tests.deploy.shipped import DEPLOY


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")
def test_the_drop_in_opens_the_sandbox_to_serial_ports_and_nothing_else(tmp_path):
    unit = tmp_path / "edge-pf.service"
    text = (DEPLOY / "systemd/edge-pf.service").read_text()
    unit.write_text(text.replace("/opt/edge-pf/current/bin/edge-pf", "/bin/true"))
    (tmp_path / "edge-pf.service.d").mkdir()
    shutil.copy(DEPLOY / "systemd/serial.conf", tmp_path / "edge-pf.service.d")

    def analyse(*arguments):
        return subprocess.run(["systemd-analyze", *arguments, unit], capture_output=True, text=True)

    assert "edge-pf" not in analyse("verify").stderr
    report = analyse("security", "--offline=true").stdout
    allowed = re.search(r"DeviceAllow=.*special devices: (.*?) +[\d.]+\n", report)[1].split()
    assert {device.split(":")[0] for device in allowed} - {"char-rtc"} == {
        f"char-tty{family}" for family in ("USB", "ACM", "AMA", "S")
    }
    assert float(re.search(r"Overall exposure level .*: ([\d.]+)", report)[1]) <= 2.0
