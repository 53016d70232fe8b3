"""The systemd units and shell scripts, as their own checkers see them. tests/system/arm runs them for real."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.deploy.shipped import DEPLOY

UNITS = ["edge-pf.service", "edge-pf-hub.service", "edge-pf-record@.service"]


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    result = subprocess.run([program, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert result.returncode == 0, result.stdout
    return result.stdout


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_rates_the_exposure_at_most_2(unit):
    report = run("systemd-analyze", "security", "--offline=true", DEPLOY / "systemd" / unit)
    assert float(re.search(r"Overall exposure level .*: ([\d.]+)", report)[1]) <= 2.0


@pytest.mark.parametrize("unit", [*UNITS, "edge-pf-record@.timer"])
def test_systemd_understands_every_line(unit, tmp_path):
    for path in (DEPLOY / "systemd").glob("edge-pf*"):
        (tmp_path / path.name).write_text(re.sub(r"=/opt/edge-pf/\S+", "=/bin/true", path.read_text()))
    complaints = run("systemd-analyze", "verify", tmp_path / unit).splitlines()
    assert [line for line in complaints if "edge-pf" in line] == []


def test_the_scripts_pass_shellcheck():
    assert run("shellcheck", DEPLOY / "edge-pf", *DEPLOY.rglob("*.sh")) == ""


def test_the_product_passes_the_installers_self_test():
    program = re.search(r'/python" -I - <<END\n(.*?)\nEND', (DEPLOY / "install.sh").read_text(), re.DOTALL)[1]
    assert run(sys.executable, "-c", program) == ""
