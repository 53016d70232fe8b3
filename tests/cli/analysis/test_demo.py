import json
import os
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.hub import EDGE_PF
from tests.support.waiting import wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks for left-over processes in /proc")


def children_of(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def read_until(process, words):
    text = ""
    while words not in text:
        line = process.stdout.readline()
        assert line, text
        text += line
    return text


def fleet_at(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}api/fleet", timeout=60) as response:
        return json.load(response)


@contextmanager
def demo(folder, *flags):
    """Yields the process and its page's address, and afterwards checks that none of its children is left."""
    environment = os.environ | {"TMPDIR": str(folder), "PATH": ""}  # so no mosquitto either
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*EDGE_PF, "demo", *flags], env=environment, **output) as process:
        try:
            url = read_until(process, "Fleet page:").split()[-1]
            children = children_of(process)
            assert len(children) == 6
            yield process, url
        finally:
            process.kill()
    wait_until(lambda: not any(map(is_running, children)), "every child to end")


def test_the_demo_shows_a_failing_bearing_and_ends_by_itself(tmp_path):
    with demo(tmp_path) as (process, url):
        shown = read_until(process, "ALARM warning onset")
        wait_until(lambda: fleet_at(url)["channels"][0]["turbine"] == "t02", "the page to rank it first")
        shown += process.stdout.read()
        assert process.wait() == 0, shown
    for words in ("RUL ", "north/t02/hss ALARM critical", "south/t12 gateway OFFLINE", "°C"):
        assert words in " ".join(shown.split())
    alarmed = {word for line in shown.splitlines() if "ALARM" in line for word in line.split() if word.count("/") == 2}
    assert alarmed == {"north/t02/hss", "south/t11/gen-temp"}
    assert not any("healthy" in line.split() and "RUL" in line for line in shown.splitlines() if "ALARM" not in line)
    assert list(tmp_path.iterdir()) == []


def test_a_killed_demo_takes_its_children_along(tmp_path):
    with demo(tmp_path) as (process, _):
        process.kill()


def test_a_port_that_is_taken_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [*EDGE_PF, "demo", "--listen", f"127.0.0.1:{taken.getsockname()[1]}"]
        result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert "choose another --listen" in line


@pytest.mark.slow
def test_a_kept_demo_runs_until_it_is_stopped(tmp_path):
    with demo(tmp_path, "--keep") as (process, url):
        read_until(process, "Ctrl-C")
        wait_until(lambda: fleet_at(url)["counts"] == {"critical": 1, "warning": 1, "quiet": 3, "normal": 7})
        process.send_signal(signal.SIGTERM)
        process.wait(60)
    assert list(tmp_path.iterdir()) == []
