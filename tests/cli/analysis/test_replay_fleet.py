import json

import pytest

from edge_pf.cli import main
from tests.support.trends import flat, noisy, write_trend

HEALTHY, FAILED = list(noisy(flat(80))), list(noisy(flat(60), flat(20, 9)))


def farm(path, **turbines):
    rows = (f"{name},{600 * row},{values[row]}\n" for row in range(80) for name, values in turbines.items())
    path.write_text("turbine,time,rms\n" + "".join(rows))
    return str(path)


def replay(capsys, *arguments):
    status = main(["replay", *map(str, arguments), "--threshold", "4"])
    return status, *capsys.readouterr()


def test_each_turbine_gets_a_line_the_most_urgent_first(tmp_path, capsys):
    status, out, _ = replay(
        capsys, farm(tmp_path / "farm.csv", T01=HEALTHY, T02=FAILED, T03=HEALTHY), "--each", "turbine"
    )
    _, first, *rest = out.splitlines()
    assert (status, first.split()[:2], len(rest)) == (0, ["T02", "failed"], 2)
    assert "threshold (critical)" in first


def test_each_ends_as_where_does(tmp_path, capsys):
    path = farm(tmp_path / "farm.csv", T01=HEALTHY, T02=FAILED)
    for line in map(json.loads, replay(capsys, path, "--each", "turbine", "--json")[1].splitlines()):
        alone = json.loads(replay(capsys, path, "--where", f"turbine={line['series']}", "--json")[1].splitlines()[-1])
        assert all(line[key] == alone[key] for key in alone if key != "alarms")


def test_a_mixed_table_stops_before_any_line(tmp_path, capsys):
    status, out, error = replay(capsys, farm(tmp_path / "farm.csv", T01=HEALTHY, T02=FAILED), "--json")
    assert (status, out) == (2, "")
    assert "turbine is 'T01', 'T02'; choose one with --where turbine=T01" in error


def test_an_unreadable_file_does_not_hold_up_the_others(tmp_path, capsys):
    files = [tmp_path / "absent.csv", write_trend(tmp_path / "a.csv", HEALTHY), write_trend(tmp_path / "b.csv", FAILED)]
    status, out, error = replay(capsys, *files)
    assert [line.split()[0] for line in out.splitlines()[1:]] == ["b.csv", "a.csv", "absent.csv"]
    assert status == 2
    assert "absent.csv: cannot be read" in error


@pytest.mark.parametrize(("option", "words"), [("--plot=a.png", "draws one series"), ("--each=wtg", "no column 'wtg'")])
def test_wrong_use_is_refused(tmp_path, capsys, option, words):
    status, _, error = replay(capsys, farm(tmp_path / "farm.csv", T01=HEALTHY), "--each=turbine", option)
    assert (status, words in error) == (2, True)


def test_json_with_no_usable_row_is_a_failure(tmp_path, capsys):
    status, _, error = replay(capsys, write_trend(tmp_path / "a.csv", ["n/a"] * 5), "--json")
    assert (status, "none of its 5 rows" in error) == (2, True)


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_sorting_is_told(tmp_path, capsys, options):
    (path := tmp_path / "a.csv").write_text("time,rms\n0,1\n20,1.2\n10,1.1\n30,1\n")
    status, out, error = replay(capsys, path, *options)
    assert (status, "sorted by time" in (error if options else out)) == (0, True)
