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
from tests.support.stator import stator, step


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


def test_a_healthy_machine_has_no_alarms(run):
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
def test_a_mistake_gets_one_line_and_never_passes_for_a_healthy_machine(run, table, machine, message):
    status, output, error = run(as_csv(table(recording(None, 1))), machine=machine_toml(**machine))
    assert (status, output, error.count("\n")) == (2, "", 1) and message in error


def test_a_rate_too_low_is_refused_with_the_fix(run):
    status, _, error = run(as_csv(recording(None, 1)), "--step-s", "600")
    assert status == 2 and "samples a second" in error and "--time-unit" in error


@pytest.fixture
def run_stator(tmp_path, capsys):
    def run(block, *flags, healthy=(), header="time,i_sa,i_sb,i_sc"):
        paths = [tmp_path / f"{number}.csv" for number in range(1 + len(healthy))]
        for path, each in zip(paths, (block, *healthy), strict=True):
            path.write_text(f"{header}\n{as_csv(each, header=False)}")
        status = main(["diagnose", str(paths[0]), *flags, *(f"--sound={path}" for path in paths[1:])])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("header", ["time,i_sa,i_sb,i_sc", "t,Ia (A),Ib (A),Ic (A)", "Time,I_L1,I_L2,I_L3"])
def test_three_stator_currents_need_no_machine(run_stator, tmp_path, header):
    block = stator(3, short=step(0, 0.05, 2))
    status, output, _ = run_stator(block, "--json", "--plot", str(tmp_path / "plot.svg"), header=header)
    assert status == 0 and kinds(output) == [("stator_short", "raised")]
    assert "alarm: stator short" in (tmp_path / "plot.svg").read_text()


def test_a_short_from_the_start_takes_healthy_records_and_is_never_called_healthy_without(run_stator):
    shorted = stator(2, load=0, short=0.05)
    assert "a short that was already there is not seen" in run_stator(shorted)[1]
    assert "Open at the end: stator_short" in run_stator(shorted, healthy=[stator(1)])[1]


@pytest.mark.parametrize(
    ("block", "healthy", "message"),
    [
        (stator(2, running=0), [], "off the grid"),
        (stator(1), [], "under 1.2 s"),
        (stator(2), [stator(2, running=0)], "1.csv does not hold a second of a running machine"),
    ],
)
def test_a_stator_that_cannot_be_judged_gets_one_line(run_stator, block, healthy, message):
    status, output, error = run_stator(block, healthy=healthy)
    assert (status, output, error.count("\n")) == (2, "", 1) and message in error


def test_a_machine_with_stator_currents_alone_is_told_the_way_out(run):
    assert "leave out the machine table" in run(as_csv(stator(1)))[2]
