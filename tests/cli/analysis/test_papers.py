import json

import numpy as np
import pytest

from edge_pf.cli import main

ON_RECORDS = "--paper", "cheng", "--paper", "chen", "--paper", "teng"


def write_records(folder, bearings):
    """Simulated daily readings that reach the threshold of 4 after 80 days."""
    for seed in range(bearings):
        days = np.arange(100)
        levels = np.exp(np.maximum(days - 40, 0) * np.log(4) / 40 + np.random.default_rng(seed).normal(0, 0.03, 100))
        rows = np.column_stack([days * 86400, levels])
        np.savetxt(folder / f"b{seed}.csv", rows, "%.5f", ",", header="time,rms", comments="")
    (folder / "cases.csv").write_text("file,threshold\n" + "".join(f"b{seed}.csv,4\n" for seed in range(bearings)))


def test_without_records_it_runs_the_simulations_and_says_what_it_skipped(capsys):
    assert main(["papers", "--quick"]) == 0
    output = capsys.readouterr()
    assert [line.split()[0] for line in output.out.splitlines() if line[:1].isalpha()] == ["Cheng", "Zhang", "Cao"]
    assert [line.split()[0] for line in output.err.splitlines() if "--records" in line] == ["Cheng", "Chen", "Teng"]
    [row] = (line for line in output.out.splitlines() if "growth RMSE, Q = 1, N = 100" in line)
    _, published, _, reproduced = (cell.strip() for cell in row.strip("|").split("|"))
    assert (published, reproduced) == ("6.61 / 0.15", "no")


def test_with_records_nothing_is_skipped(tmp_path, capsys):
    write_records(tmp_path, 2)
    assert main(["papers", "--quick", "--json", "--records", str(tmp_path), *ON_RECORDS]) == 0
    output = capsys.readouterr()
    lines = [json.loads(line) for line in output.out.splitlines()]
    assert [line["paper"] for line in lines] == ["cheng"] * 6 + ["chen"] * 3 + ["teng"] * 2
    assert np.isfinite([float(part) for line in lines for part in line["measured"].rstrip("%").split("/")]).all()
    assert not output.err


@pytest.mark.parametrize(("bearings", "complaint"), [(0, "No such file"), (1, "two bearings")])
def test_a_folder_that_will_not_do_is_refused_in_one_line(tmp_path, capsys, bearings, complaint):
    if bearings:
        write_records(tmp_path, bearings)
    assert main(["papers", "--records", str(tmp_path)]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "cases.csv" in line
    assert complaint in line
