import json
import subprocess
import sys

import pytest

from edge_pf.cli import main
from tests.support.trends import flat, growth, noisy, write_trend


@pytest.fixture
def trend(tmp_path):
    values = list(noisy(flat(60), growth(100, end=5)))
    values[5:8] = ["", "n/a?", "inf"]
    return str(write_trend(tmp_path / "trend.csv", values))


def test_json_has_a_line_for_every_row_skipped_ones_too(trend, capsys):
    assert main(["replay", trend, "--threshold", "4", "--json"]) == 0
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
        main(["replay", trend, "--threshold", "4", "--json", "--seed", seed])
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1] != outputs[2]


@pytest.mark.parametrize(
    ("option", "words"), [("--rated-power=2000", "157 had no speed or power"), ("--varying-load", "daily peaks")]
)
def test_the_summary_says_what_it_lacks_about_the_load(trend, capsys, option, words):
    assert main(["replay", trend, "--threshold", "12", option]) == 0
    assert words in capsys.readouterr().out


def test_a_name_that_the_terminal_cannot_show_gets_no_traceback(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "edge_pf", "replay", write_trend(tmp_path / "Nørre.csv", [1, 2]), "--threshold=4"]
    assert subprocess.check_output(command).startswith(rb"N\xf8rre.csv: 2 rows")


def test_a_person_gets_a_summary_and_the_alarms(trend, capsys):
    assert main(["replay", trend, "--threshold", "12"]) == 0
    text = capsys.readouterr().out
    for words in ("160 rows, 3 skipped", "degrading", "RUL", "90 %", "within 7 days", "onset"):
        assert words in text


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
        ([], "--threshold"),
        (["--threshold", "nan"], "threshold must be a number above zero"),
        (["--threshold", "4", "--column", "peak"], "peak"),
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
