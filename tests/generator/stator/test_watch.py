import numpy as np
import pytest

from edge_pf.generator import Diagnoser, Limits
from edge_pf.generator.stator.watch import STANDSTILL
from edge_pf.offline.simulation.dfig_plant import Fault
from edge_pf.times import DAY_S
from tests.support.generator import MACHINE, changed, changes, pieces, recording, scaled
from tests.support.stator import acquainted, stator, step

RAISED, CLEARED = ("stator_short", "raised"), ("stator_short", "cleared")
SHORT = step(0, 0.03, 2.07)


def assert_found(alarms, severity="warning"):
    assert changes(alarms) == [RAISED] and alarms[0].severity == severity and 2.07 < alarms[0].time_s < 3.07


@pytest.mark.parametrize("load", [0.0, 0.9])
@pytest.mark.parametrize(
    "machine",
    [
        {},
        {"hz": 60},
        {"hz": 49.2},
        {"hz": 60.5, "order": "acb"},
        {"order": "bac"},
        {"rated_a": 0.004},
        {"rated_a": 9e6},
        {"rate_hz": 400, "hz": 60},
        {"rate_hz": 12_800},
    ],
    ids=str,
)
def test_a_short_is_found_within_a_second_on_any_machine_at_any_load(machine, load):
    assert_found(acquainted(**machine).update(stator(4, load=load, short=SHORT, **machine)).alarms)


@pytest.mark.parametrize("order", ["abc", "acb"])
def test_a_machine_that_has_only_idled_tells_a_short_from_a_load_by_its_fifth_harmonic(order):
    assert_found(Diagnoser().update(stator(4, load=0, short=step(0, 0.2, 2.07), order=order)).alarms)
    assert not Diagnoser().update(stator(8, load=lambda s: np.clip(s / 20 - 0.1, 0, 1), order=order)).alarms


@pytest.mark.parametrize("voltages", [False, True])
def test_gusts_stops_and_a_grid_fault_raise_nothing(voltages):
    block = stator(
        30,
        load=lambda s: np.random.default_rng(1).uniform(0, 1, 100)[(s / 0.37).astype(int)],
        running=lambda s: (s > 3) & ((s < 12.1) | (s > 16.3)),
        grid=lambda s: 0.08 * (abs(s - 25) < 0.2),
        voltages=voltages,
    )
    findings, alarms = Diagnoser().update(block)
    assert not alarms and sum(finding.fits for finding in findings) > 100


def test_standstill_neither_teaches_nor_clears():
    diagnoser = Diagnoser()
    assert {finding.skipped for finding in diagnoser.update(stator(3, running=0, start_s=-3)).findings} == {STANDSTILL}
    assert_found(diagnoser.update(stator(4, short=step(0, 0.05, 2.07))).alarms)
    assert not diagnoser.update(stator(5, running=0, start_s=4)).alarms
    assert changes(diagnoser.update(stator(2, start_s=9)).alarms) == [CLEARED]


def test_hum_that_turns_the_other_way_is_forgotten_when_the_machine_starts():
    diagnoser = Diagnoser()
    diagnoser.update(stator(2, rated_a=2, order="acb", start_s=-2))
    assert_found(diagnoser.update(stator(4, short=step(0, 0.05, 2.07))).alarms)


def test_a_short_that_grows_over_a_minute_is_not_learned():
    assert changes(acquainted().update(stator(60, short=lambda s: s / 2000)).alarms) == [RAISED]


def test_snapshots_learn_a_grids_daily_swing_and_still_find_a_short():
    diagnoser = Diagnoser()
    for start_s in np.arange(0, 1.5 * DAY_S, 600):
        swing = 0.003 * (1 - np.cos(2 * np.pi * start_s / DAY_S))
        assert not diagnoser.update(stator(1, grid=swing, start_s=start_s, seed=int(start_s))).alarms
    assert changes(diagnoser.update(stator(1, grid=0.003, short=0.08, start_s=2 * DAY_S)).alarms) == [RAISED]


def test_without_voltages_an_unbalanced_grid_passes_for_a_short_and_the_alarm_says_so():
    [alarm] = acquainted().update(stator(4, grid=step(0, 0.02, 2))).alarms
    assert alarm.severity == "warning" and "An unbalanced grid has the same effect" in alarm.text


@pytest.mark.parametrize("grid", [0.003, 0.02j, -0.04])
@pytest.mark.parametrize(
    "machine", [{}, {"grid_reactance": 0.1}, {"grid_reactance": 0.1, "outflow": -1, "order": "acb", "hz": 60}], ids=str
)
def test_voltages_excuse_the_grid_but_not_a_short_that_unbalances_them(machine, grid):
    machine = machine | {"voltages": True}
    assert_found(acquainted(**machine).update(stator(4, short=SHORT, **machine)).alarms, "critical")
    diagnoser = acquainted(**machine)
    assert not diagnoser.update(stator(9, grid=lambda s: grid * (s // 3.1 % 2 == 0), **machine)).alarms
    assert_found(diagnoser.update(stator(4, grid=grid, short=step(0, 0.05, 2.07), **machine)).alarms, "critical")


def test_a_voltage_sensor_that_drifts_is_no_short():
    diagnoser = acquainted(voltages=True)
    diagnoser.update(stator(9, grid=lambda s: 0.01 * np.exp(1j * s), voltages=True, start_s=-9))
    assert not diagnoser.update(scaled(stator(3, voltages=True), "v_sb", 1.03)).alarms


@pytest.mark.parametrize("is_known", [False, True])
@pytest.mark.parametrize(
    ("column", "gain", "text"),
    [("i_sb", 0.8, "add up"), ("i_sb", 0, "add up"), ("i_sc", -1, "add up"), ("v_sa", 0, "voltages")],
)
def test_a_faulty_sensor_is_called_that(column, gain, text, is_known):
    voltages = column.startswith("v")
    diagnoser = acquainted(voltages=voltages) if is_known else Diagnoser()
    [alarm] = diagnoser.update(scaled(stator(11, voltages=voltages), column, gain)).alarms
    assert alarm.kind == "sensor" and text in alarm.text
    assert changes(diagnoser.update(stator(11, voltages=voltages, start_s=11)).alarms) == [("sensor", "cleared")]


def test_missing_samples_are_not_taken_for_unbalance():
    block = stator(4, short=SHORT)
    gappy = np.where(np.arange(block.length) % 200 // 15 == 6, np.nan, block.columns["i_sa"])
    assert_found(acquainted().update(changed(block, i_sa=gappy)).alarms)


@pytest.mark.parametrize("rate_hz", [200, 1000])
@pytest.mark.parametrize("value", [0.0, 7.0, 1e-300, 9e8, 1e300, np.inf])
def test_columns_that_stick_at_any_value_are_skipped(value, rate_hz):
    diagnoser, block = acquainted(voltages=True), stator(1, voltages=True, rate_hz=rate_hz)
    for quantity in "iv":
        stuck = {name: np.full(block.length, value) for name in block.columns if name.startswith(quantity)}
        findings, alarms = diagnoser.update(changed(block, **stuck))
        assert not alarms and all(finding.skipped for finding in findings)


def test_a_higher_limit_passes_over_a_small_short():
    diagnoser = Diagnoser.restore(acquainted().save(), limits=Limits(stator_short=0.05))
    assert not diagnoser.update(stator(4, short=SHORT)).alarms


@pytest.mark.parametrize("voltages", [False, True])
def test_neither_blocks_nor_restarts_change_the_findings(voltages):
    block = stator(4, short=step(0, 0.1, 2.07), voltages=voltages)
    saved, findings = Diagnoser().save(), []
    for piece in pieces(block, 137):
        diagnoser = Diagnoser.restore(saved)
        findings += diagnoser.update(piece).findings
        saved = diagnoser.save()
    assert [each.unbalance for each in findings] == [each.unbalance for each in Diagnoser().update(block).findings]
    assert changes(diagnoser.open_alarms) == [RAISED]


def test_with_a_machine_the_stator_is_watched_beside_the_filters():
    block = recording(None, 4, three_phase=True)
    time_s = np.arange(block.length) / block.rate_hz
    shorted = {
        f"i_s{name}": block.columns[f"i_s{name}"] + 200 * (time_s > 2.07) * np.cos(2 * np.pi * (50 * time_s + at / 3))
        for at, name in enumerate("abc")
    }
    shorted["i_sc"] += np.random.default_rng(0).normal(0, 40, block.length)  # the noise of a sensor of its own
    alarms = Diagnoser(MACHINE).update(changed(block, **shorted)).alarms
    assert_found([alarm for alarm in alarms if alarm.kind == "stator_short"], "critical")


def test_with_two_sensors_a_wrong_gain_that_the_filters_explain_is_no_short():
    block = recording(Fault("sensor_gain", 0.2, 1.5, winding="stator", sensor="a"), 3, three_phase=True)
    assert changes(Diagnoser(MACHINE).update(block).alarms) == [("sensor_gain", "raised")]
