import json
import subprocess
import sys

import pytest

from edge_pf.cli import main
from edge_pf.cli.analysis import progress
from edge_pf.simulators import temperature_readings
from tests.support.trends import flat, growth, noisy, write_trend


@pytest.fixture
def trend(tmp_path):
    values = list(noisy(flat(60), growth(100, end=5)))
    values[5:8] = ["", "n/a?", "inf"]
    return str(write_trend(tmp_path / "trend.csv", values))


def test_json_has_a_line_for_every_row_skipped_ones_too(trend, capsys):
    assert main(["replay", trend, "--threshold", "4", "--json", "--accelerated"]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert len(lines) == 160
    assert [row for row, line in enumerate(lines) if line["skipped"]] == [5, 6, 7]
    assert list(lines[100])[:6] == ["time", "value", "estimate", "health", "rul_s", "skipped"]
    assert (lines[100]["time"], lines[100]["health"]) == ("1970-01-01T01:40:00Z", "degrading")
    assert 0 < lines[100]["rul_s"]["p05"] < 46 * 60 < lines[100]["rul_s"]["p95"]
    assert [alarm["kind"] for line in lines for alarm in line["alarms"]] == ["onset", "short_rul", "threshold"]


def test_equal_runs_print_equal_lines_and_the_seed_changes_them(trend, capsys):
    outputs = []
    for seed in "112":
        main(["replay", trend, "--threshold", "4", "--json", "--accelerated", "--seed", seed])
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1] != outputs[2]


@pytest.mark.parametrize(
    ("option", "words"), [("--rated-power=2000", "157 had no speed or power"), ("--varying-load", "above its swings")]
)
def test_the_summary_says_what_it_lacks_about_the_load(trend, capsys, option, words):
    assert main(["replay", trend, "--threshold", "12", option]) == 0
    assert words in capsys.readouterr().out


def test_a_name_that_the_terminal_cannot_show_gets_no_traceback(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "edge_pf", "replay", write_trend(tmp_path / "Nørre.csv", [1, 2]), "--threshold=4"]
    assert subprocess.check_output(command).startswith(rb"N\xf8rre.csv: 2 rows")


def test_a_person_gets_a_summary_and_the_alarms(tmp_path, capsys):
    values = ["", "n/a?", "inf", *noisy(flat(57), growth(100, end=5))]
    assert main(["replay", str(write_trend(tmp_path / "days.csv", values, 14_400)), "--threshold", "12"]) == 0
    text = capsys.readouterr().out
    for words in ("160 rows, 3 skipped", "degrading", "RUL", "90 %", "within 7 days", "onset"):
        assert words in text


def test_a_rigs_record_gets_the_flag_suggested_and_a_quiet_week_does_not(trend, tmp_path, capsys):
    week = str(write_trend(tmp_path / "week.csv", noisy(flat(1000)), step_s=600))
    for arguments, is_suggested in (([trend], True), ([trend, "--accelerated"], False), ([week], False)):
        assert main(["replay", *arguments]) == 0
        assert ("add --accelerated" in capsys.readouterr().out) == is_suggested


def test_a_watched_rise_is_said_to_be_one_and_gets_no_rul(tmp_path, capsys):
    trend = write_trend(tmp_path / "bump.csv", noisy(flat(2000), flat(20, 1.7)), step_s=600)
    trend.write_text(
        "".join(f"{line},{1500 if row else 'rpm'}\n" for row, line in enumerate(trend.read_text().split()))
    )
    assert main(["replay", str(trend), "--threshold", "4"]) == 0
    text = capsys.readouterr().out
    assert "healthy, with a rise being watched" in text
    assert "none until the rise is confirmed" in text


@pytest.fixture
def warming(tmp_path):
    rows = [
        f"{row.time_s},{1.8 * row.value + 32},{row.power},{row.ambient}\n"
        for row in temperature_readings(40, step_s=1800, onset_day=20, kelvin_a_day=1)
    ]
    path = tmp_path / "warming.csv"
    path.write_text("time,bearing [°F],power_kw,ambient_c\n" + "".join(rows))
    return str(path)


def test_a_temperature_is_suggested_by_its_unit_and_then_watched_in_it(warming, tmp_path, capsys):
    assert main(["replay", warming]) == 0
    assert "add --quantity temperature" in capsys.readouterr().out
    assert main(["replay", warming, "--quantity", "temperature", "--plot", str(tmp_path / "a.svg")]) == 0
    text = capsys.readouterr().out
    for words in (
        "degrading",
        "°F near full load",
        "is expected, and has been high since",
        "not validated",
        "30 K over",
    ):
        assert words in text
    assert "expected for a healthy bearing" in (tmp_path / "a.svg").read_text()


def test_a_terminal_is_shown_the_progress_and_left_clean(trend, capsys, monkeypatch):
    monkeypatch.setattr(progress, "EVERY_S", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["replay", trend]) == 0
    shown = capsys.readouterr().err
    assert "trend.csv: 0 % of 160 rows" in shown
    assert shown.endswith(progress.CLEAR_LINE)


@pytest.mark.parametrize("threshold", ["4", "12"])
@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml")])
def test_the_plot_is_drawn(trend, tmp_path, threshold, name, start):
    assert main(["replay", trend, "--threshold", threshold, "--plot", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize("rows", [1, 50])
def test_a_record_with_no_trend_is_drawn_and_its_name_stays_text(tmp_path, rows):
    trend = write_trend(tmp_path / r"$\frac$.csv", noisy(flat(rows), noise=0.01))
    assert main(["replay", str(trend), "--threshold", "4", "--plot", str(tmp_path / "a.svg")]) == 0
    assert "no trend to forecast" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--threshold", "high"], "vdi3834-gearbox-velocity-cd"),
        (["--quantity", "heat"], "temperature"),
        (["--threshold", "nan"], "threshold must be a number above zero"),
        (["--threshold", "4", "--column", "peak"], "peak"),
        (["--column", "rms", "--column", "peak"], "--column takes one column, not both"),
        (["--reference-column", "oil"], "add --quantity temperature"),
        (["--threshold", "4", "--method", "magic"], "auto"),
        (["--threshold", "4", "--model", "absent.onnx"], "absent.onnx"),
        (["--threshold", "4", "--plot", "a.docx"], ".png"),
        (["--threshold", "4", "--plot", "absent/a.png"], "no folder"),
    ],
)
def test_wrong_use_gets_one_line_and_status_2(trend, capsys, options, words):
    assert main(["replay", trend, *options]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert words in line


def test_a_missing_extra_names_the_line_that_installs_it(trend, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.delitem(sys.modules, "edge_pf.offline.plots.replay", raising=False)
    assert main(["replay", trend, "--threshold", "4", "--plot", "a.png"]) == 2
    assert "pip install -e '.[plot]'" in capsys.readouterr().err


def test_a_reader_that_stops_early_gets_no_traceback(tmp_path):
    trend = write_trend(tmp_path / "long.csv", noisy(flat(3000)))
    command = [sys.executable, "-m", "edge_pf", "replay", trend, "--threshold", "4", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_the_columns_that_were_taken_are_always_named(warming, capsys):
    line = "value: bearing [°F]; speed: none; power: power_kw (kW); ambient: ambient_c (°C)"
    assert main(["replay", warming, "--quantity", "temperature"]) == 0
    assert line in capsys.readouterr().out
    assert main(["replay", warming, "--quantity", "temperature", "--json"]) == 0
    assert line in capsys.readouterr().err
