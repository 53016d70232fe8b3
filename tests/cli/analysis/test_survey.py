import csv
import json
import os
import subprocess
import sys
from functools import partial

import pytest

from edge_pf.cli import main
from edge_pf.offline.simulation.farm import write_farm
from edge_pf.offline.survey.tables import TABLES
from tests.support.farms import save, save_log, turbine_rows
from tests.support.waiting import wait_until

NEVER_ENDING = """import sys, time, edge_pf.cli, edge_pf.offline.survey.judging as judging
judging.join_pieces = lambda pieces: time.sleep(120)
sys.exit(edge_pf.cli.main())"""


@pytest.fixture
def farm(tmp_path):
    save(tmp_path / "T01.csv", turbine_rows(45, onset_day=22))
    log = save_log(tmp_path / "log.csv", ("T01", 43.5, "Generator bearing\x1b[2J damaged"), ("T01", 2.5, "=1+1"))
    return ["survey", str(tmp_path), "--log", str(log)]


def test_the_terminal_gets_the_ranked_table_and_a_progress_bar(farm, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main([*farm, "-o", str(tmp_path / "report.html")]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[1].split()[:4] == ["1", "T01", "generator_de_c", "degrading"]
    assert "It caught 1 of 1" in out
    assert "60 days" in out
    assert "\x1b" not in out
    assert "judging turbines: 1 of 1" in err
    assert (tmp_path / "report.html").read_text("utf-8").startswith("<!doctype html>")


@pytest.mark.parametrize("table", TABLES)
def test_json_and_csv_give_the_same_flat_table(farm, tmp_path, capsys, table):
    assert main([*farm, "--json", "--csv", str(tmp_path / "out.csv"), "--table", table]) == 0
    rows = json.loads(capsys.readouterr().out)
    texts = [
        {name: "" if cell is None else str(cell).replace("=1", "'=1") for name, cell in row.items()} for row in rows
    ]
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.DictReader(file)) == texts
    assert rows or table == "faults"


def test_a_bad_file_is_named_and_the_report_is_still_written(farm, tmp_path, capsys):
    (tmp_path / "T02.csv").write_text("")
    assert main([*farm, "--jobs", "1", "-o", str(tmp_path / "report.html")]) == 2
    assert "T02.csv: no data rows" in capsys.readouterr().err
    assert "T02.csv: no data rows" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--simulate"),
        (["T01.csv", "--csv", "T01.csv"], "one of the inputs"),
        (["T01.csv", "-o", "absent/report.html"], "no folder"),
        (["T01.csv", "-o", "report.pdf"], "HTML"),
        (["T01.csv", "--log", "absent.csv"], "absent.csv: cannot be read"),
        (["T01.csv", "--window-days", "0"], "above zero"),
        (["T01.csv", "--threshold", "95"], "needs an ="),
        (["--simulate", "."], "name a new folder"),
    ],
)
def test_wrong_use_gets_one_line(farm, tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert main(["survey", *flags]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_newcomer_can_survey_a_simulated_farm_twice(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("edge_pf.cli.analysis.survey.write_farm", partial(write_farm, turbines=2, days=2))
    for _ in range(2):
        assert main(["survey", "--simulate", str(tmp_path / "farm"), "-o", str(tmp_path / "farm/report.html")]) == 0
        assert "8 bearings on 2 turbines" in capsys.readouterr().out


@pytest.mark.slow
def test_the_simulated_farm_shows_each_kind_of_finding(tmp_path, capsys):
    assert main(["survey", "--simulate", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    assert out.splitlines()[1].split()[1:4] == ["T03", "gearbox_hss_bearing_c", "degrading"]
    for finding in ("T05 generator_nde_bearing_c has been far above", "caught 1 of 2", "1 farm-wide data outage"):
        assert finding in out


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_survey_that_is_terminated_leaves_no_files_and_no_workers(tmp_path, jobs):
    files = [save(tmp_path / f"T0{number}.csv", turbine_rows(2)) for number in (1, 2)]
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-c", NEVER_ENDING, "survey", *files, f"--jobs={jobs}"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}, stdout=subprocess.PIPE) as process:
        try:
            wait_until(lambda: list(scratch.glob("edge-pf-survey-*/*/*")), "the work on a turbine")
        finally:
            process.terminate()
        process.communicate(timeout=60)  # a worker that lived on would keep the pipe open
    assert (process.returncode, list(scratch.glob("edge-pf-*"))) == (143, [])


def test_importing_the_package_does_not_load_the_survey():
    code = "import sys, edge_pf; sys.exit('edge_pf.offline' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
