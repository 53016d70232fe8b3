import json

import pytest

from edge_pf.cli import main
from tests.support.generator import (
    RAISED_AND_CLEARED,
    SHORT,
    as_csv,
    changed,
    diagnose,
    machine_toml,
    pieces,
    recording,
    scaled,
)


@pytest.fixture
def run(tmp_path, capsys):
    def run(table, *flags, machine=None):
        (tmp_path / "run.csv").write_text(table, encoding="utf-8")
        (tmp_path / "machine.toml").write_text(machine or machine_toml())
        status = main(["diagnose", str(tmp_path / "run.csv"), "--machine", str(tmp_path / "machine.toml"), *flags])
        return status, *capsys.readouterr()

    return run


def kinds(output):
    return [(alarm["kind"], alarm["state"]) for alarm in map(json.loads, output.splitlines())]


def test_json_gives_the_alarms_of_the_diagnoser(run):
    block = recording(SHORT, 6)
    status, output, _ = run(as_csv(block), "--json")
    assert status == 0 and kinds(output) == RAISED_AND_CLEARED
    assert list(map(json.loads, output.splitlines())) == [alarm.as_dict() for alarm in diagnose(block)[1]]


def test_the_summary_names_the_fault_and_a_plot_is_drawn(run, tmp_path):
    status, output, _ = run(as_csv(recording(SHORT, 1.5)), "--plot", str(tmp_path / "plot.svg"))
    assert status == 0 and "Rotor short" in output and "Open at the end: rotor_short" in output
    assert "alarm: rotor short" in (tmp_path / "plot.svg").read_text()


def test_a_sound_machine_has_no_alarms(run):
    assert run(as_csv(recording(None, 1))) == (0, "run.csv: 0.95 s diagnosed\n\nNo alarms.\n", "")


def test_a_spreadsheets_export_with_its_own_names_reads_alike(run):
    table = as_csv(recording(SHORT)).replace("i_sd", "Statorstrom d (A)").replace(",", ";").replace(".", ",")
    machine = machine_toml() + '[columns]\ni_sd = "Statorstrom d"\n'
    assert kinds(run("\ufeff" + table, "--json", machine=machine)[1]) == RAISED_AND_CLEARED


def test_times_rounded_more_coarsely_than_the_samples_are_spaced_still_give_the_rate(run):
    header, *rows = as_csv(recording(SHORT, rate_hz=2500, three_phase=True)).splitlines()
    rounded = [f"{1.8e9 + float(time):.3f},{rest}" for time, rest in (row.split(",", 1) for row in rows)]
    assert kinds(run("\n".join([header, *rounded]), "--json")[1]) == RAISED_AND_CLEARED


def test_a_gap_in_time_and_a_bad_row_are_passed_over(run):
    first, _, *rest = pieces(recording(SHORT), 300)
    table = as_csv(first) + "".join(as_csv(block, header=False) for block in rest).replace("\n0.7,", "\n0.7,x")
    assert kinds(run(table, "--json")[1]) == RAISED_AND_CLEARED


@pytest.mark.parametrize(
    ("table", "machine", "message"),
    [
        (lambda block: changed(block, i_rq=None), {}, "run.csv: no column for i_rq"),
        (lambda block: scaled(block, "rpm", 0.1), {}, "not within 50 % of synchronous"),
        (lambda block: pieces(block, 40)[0], {}, "under 0.3 s"),
        (lambda block: block, {"turns_ratio": 3}, "no filter explains the signals"),
        (lambda block: block, {"stator_inductance": 8.7e-5}, "machine.toml: machine: these inductances give"),
        (lambda block: block, {"pole_pair": 2}, "did you mean pole_pairs"),
    ],
)
def test_a_mistake_gets_one_line_and_never_passes_for_a_sound_machine(run, table, machine, message):
    status, output, error = run(as_csv(table(recording(None, 1))), machine=machine_toml(**machine))
    assert (status, output, error.count("\n")) == (2, "", 1) and message in error


def test_a_rate_too_low_is_refused_with_the_fix(run):
    status, _, error = run(as_csv(recording(None, 1)), "--step-s", "600")
    assert status == 2 and "samples a second" in error and "--time-unit" in error
