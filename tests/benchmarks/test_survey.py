"""The time and the peak memory of `edge-pf survey`, on simulated 10-minute data with four bearings a turbine."""

import os
import shutil
import sys
import time
from pathlib import Path

import pytest

from edge_pf.offline.simulation.farm import DAYS, STEP_S, write_farm
from edge_pf.times import DAY_S

TURBINES = 10
BEARINGS = 4
MOST_MB = 150  # of any one process


def repeat_year(path, years):
    """Each further year has the same readings, so each fault comes again."""
    header, rows = path.read_text().split("\n", 1)
    with path.open("w") as file:
        file.write(header + "\n")
        file.writelines(rows.replace("2025-", f"{2025 + year}-") for year in range(years))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("years", [1, 10], ids=["10 turbine-years", "100 turbine-years"])
def test_a_farm_is_surveyed_in_flat_memory(tmp_path, years):
    log = write_farm(farm := tmp_path / "farm", turbines=TURBINES)
    for path in farm.glob("T*.csv"):
        repeat_year(path, years)
    command = [sys.executable, "-m", "edge_pf", "survey", farm, "--log", log, "-o", tmp_path / "report.html"]
    start_s, peaks_mb = time.monotonic(), {}
    with (tmp_path / "out.txt").open("w") as out:
        pid = os.posix_spawn(command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, out.fileno(), 1)])
        while not (ended := os.wait4(pid, os.WNOHANG))[0]:
            now_mb = dict(_peaks_mb(pid))
            peaks_mb = max(peaks_mb, now_mb, key=lambda each: sum(each.values()))
            time.sleep(0.2)
    wall_s, (_, status, usage) = time.monotonic() - start_s, ended
    shutil.rmtree(farm)
    readings, cpu_s = TURBINES * years * BEARINGS * DAYS * DAY_S / STEP_S, usage.ru_utime + usage.ru_stime
    print(
        f"\n{readings / 1e6:.1f} million readings in {wall_s:.1f} s, with {cpu_s:.1f} s of CPU time "
        f"({cpu_s / readings * 1e6:.1f} µs each); peak {max(peaks_mb.values()):.0f} MB in one process and "
        f"{sum(peaks_mb.values()):.0f} MB in all {len(peaks_mb)}; load average {os.getloadavg()[0]:.1f}"
    )
    assert status == 0
    assert f"{TURBINES * BEARINGS} bearings on {TURBINES} turbines" in (tmp_path / "out.txt").read_text()
    assert max(peaks_mb.values()) < MOST_MB


def _peaks_mb(pid):
    """The highest resident memory so far, of the process and of each of its children."""
    try:
        status, children = (Path(f"/proc/{pid}/{name}").read_text() for name in ("status", f"task/{pid}/children"))
    except OSError:  # it has just ended
        return
    if "VmHWM:" in status:
        yield pid, int(status.split("VmHWM:")[1].split()[0]) / 1000
    for child in children.split():
        yield from _peaks_mb(child)
