"""The same machine, described or recorded in another way, gets the same diagnosis."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_pf.errors import InputError
from edge_pf.generator import Block, Diagnoser, Limits, Machine
from edge_pf.generator.signals import DQ, find_signals
from tests.support.generator import (
    MACHINE,
    RAISED_AND_CLEARED,
    SHORT,
    changed,
    changes,
    diagnose,
    pieces,
    recording,
    scaled,
)


def in_per_unit(block):
    volts, amperes = 563.0, 2370.0
    ohms, henries = volts / amperes, volts / amperes / MACHINE.grid_rad_s
    machine = Machine(
        2.6e-3 / ohms, 2.9e-3 / ohms, 2.587e-3 / henries, 2.587e-3 / henries, 2.5e-3 / henries, 2, 50, True
    )
    return scaled(scaled(block, " ".join(DQ[:4]), 1 / amperes), " ".join(DQ[4:]), 1 / volts), machine


def in_the_stator_frame(block):
    turn, columns = np.exp(1j * (0.7 + MACHINE.grid_rad_s * np.arange(block.length) / block.rate_hz)), {}
    for d, q in zip(DQ[::2], DQ[1::2], strict=True):
        vector = (block.columns[d] + 1j * block.columns[q]) * turn
        columns |= {d: vector.real, q: vector.imag}
    return changed(block, **columns), replace(MACHINE, frame="stator")


def at_the_rings(block):
    return scaled(scaled(block, "i_rd i_rq", 1 / 3), "v_rd v_rq", 3), replace(MACHINE, turns_ratio=1 / 3)


FORMS = {
    "per unit": in_per_unit,
    "stator frame": in_the_stator_frame,
    "rotor as at the rings": at_the_rings,
    "generator signs": lambda block: (scaled(block, "i_sd i_sq", -1), replace(MACHINE, stator_current="out")),
    "rotor current out": lambda block: (scaled(block, "i_rd i_rq", -1), replace(MACHINE, rotor_current="out")),
    "power-invariant Park": lambda block: (scaled(block, " ".join(DQ), 1.5**0.5), MACHINE),
    "rad/s": lambda block: (changed(block, rpm=None, speed_rad_s=block.columns["rpm"] * np.pi / 30), MACHINE),
    "speed in per unit": lambda block: (changed(block, rpm=None, speed_pu=block.columns["rpm"] / 1500), MACHINE),
    "measured frequency": lambda block: (changed(block, grid_hz=np.full(block.length, 50)), MACHINE),
}


@pytest.mark.parametrize("form", FORMS)
def test_units_signs_and_frames_do_not_change_the_alarms(form):
    block, machine = FORMS[form](recording(SHORT))
    expected = diagnose(recording(SHORT))[1]
    assert changes(expected) == RAISED_AND_CLEARED
    alarms = diagnose(block, machine=machine)[1]
    assert [(alarm.kind, alarm.time_s) for alarm in alarms] == [(alarm.kind, alarm.time_s) for alarm in expected]


@pytest.mark.parametrize("three_phase", [False, True])
@pytest.mark.parametrize("rate_hz", [200, 1024, 6400])
def test_any_rate_in_range_works(rate_hz, three_phase):
    assert changes(diagnose(recording(SHORT, rate_hz=rate_hz, three_phase=three_phase))[1]) == RAISED_AND_CLEARED


def test_three_phase_input_needs_neither_the_grid_angle_nor_the_speed():
    block = changed(recording(SHORT, three_phase=True), grid_angle=None, rpm=None)
    assert changes(diagnose(block)[1]) == RAISED_AND_CLEARED


@pytest.mark.parametrize("size", [7, 333])
def test_where_blocks_are_cut_changes_nothing(size):
    whole, cut = diagnose(recording(SHORT))[0], diagnose(*pieces(recording(SHORT), size))[0]
    assert [finding.evidence for finding in cut] == [finding.evidence for finding in whole]
    assert [finding.time_s for finding in cut] == pytest.approx([finding.time_s for finding in whole])


@pytest.mark.parametrize("three_phase", [False, True])
def test_odd_missing_samples_are_filled_in_and_a_run_of_them_is_skipped(three_phase):
    block = recording(SHORT, three_phase=three_phase)
    rpm = block.columns["rpm"].copy()
    rpm[5::37], rpm[310:390] = np.nan, 9.9e37
    findings, alarms = diagnose(changed(block, rpm=rpm))
    assert changes(alarms) == RAISED_AND_CLEARED
    assert [each.skipped for each in findings if each.skipped] == ["rpm has missing or unreadable samples"] * 2


@pytest.mark.parametrize(
    ("three_phase", "names", "factor", "hint"),
    [
        (False, "rpm", np.pi / 30, "wrong unit, pole_pairs"),
        (False, " ".join(DQ[:4]), 0.001, "currents' unit"),
        (True, "rotor_angle", 0.5, "electrical radians"),
        (True, "grid_angle", 180 / np.pi, "grid_angle (radians)"),
        (True, "v_sa v_sb v_sc", 0, "no voltage"),
    ],
)
def test_a_wrong_unit_is_named_and_raises_no_fault(three_phase, names, factor, hint):
    findings, alarms = diagnose(scaled(recording(three_phase=three_phase), names, factor))
    assert alarms == [] and np.mean([hint in (finding.skipped or "") for finding in findings]) > 0.9


@pytest.mark.parametrize("wrong", [{"turns_ratio": 3.0}, {"stator_current": "out", "rotor_current": "out"}], ids=str)
def test_a_wrong_description_is_a_mismatch_and_not_a_fault(wrong):
    assert changes(diagnose(recording(seed=5), machine=replace(MACHINE, **wrong))[1]) == [("model_mismatch", "raised")]


def test_the_papers_printed_inductances_are_refused_with_the_fix():
    with pytest.raises(InputError, match=r"σ .* of -308, .* between 0 and 1.* add mutual_inductance to each"):
        Machine(0.0071, 0.005, 0.171, 0.159, 2.9, 2)


@pytest.mark.parametrize(
    "wrong",
    [
        {"rotor_resistance": 0},
        {"stator_resistance": float("nan")},
        {"mutual_inductance": "2.5 mH"},
        {"mutual_inductance": 2.587e-3},
        {"pole_pairs": 2.5},
        {"grid_hz": 314},
        {"per_unit": "yes"},
        {"frame": "rotor"},
    ],
    ids=str,
)
def test_an_impossible_parameter_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        replace(MACHINE, **wrong)


def test_milliohms_are_not_taken_for_ohms():
    with pytest.raises(InputError, match="give them in ohms"):
        replace(MACHINE, stator_resistance=2.6, rotor_resistance=2.9)


def test_a_limit_in_percent_is_refused():
    with pytest.raises(InputError, match="rotor_short must be a number from"):
        Limits(rotor_short=10)


def test_columns_are_found_in_the_usual_spellings_or_as_named():
    names = ["I_ds (A)", "Iqs", "i_rd", "IRQ [A]", "Usd", "u_qs", "v_dr", "Rotor Vq", "Speed (rad/s)", "power"]
    assert list(find_signals(names, {"v_rq": "Rotor Vq"}).values()) == names[:-1]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"v_rq": None}, "no column for v_rq, which d-q input needs"),
        ({"rpm": None}, "rpm, speed_rad_s or speed_pu"),
        ({"ids": [1.0]}, "both look like i_sd"),
        ({"rpm": [1500.0]}, "all of one length"),
        ({"rpm": ["fast"] * 3500}, "lists of numbers"),
    ],
)
def test_wrong_columns_are_refused_and_change_nothing(columns, message):
    diagnoser = Diagnoser(MACHINE)
    before = diagnoser.save()
    with pytest.raises(InputError, match=message):
        diagnoser.update(changed(recording(), **columns))
    assert diagnoser.save() == before


@pytest.mark.filterwarnings("error")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from([*DQ, "rpm"]), st.floats() | st.floats(-1e6, 1e6)), st.integers(0, 400))
def test_any_numbers_give_finite_findings(factors, start):
    block = recording(None, 0.5)
    with np.errstate(all="ignore"):
        wild = {name: block.columns[name] * np.where(np.arange(500) < start, 1, by) for name, by in factors.items()}
    for finding in diagnose(changed(block, **wild), Block(9.0, 1000, block.columns))[0]:
        assert np.isfinite([*finding.evidence, *finding.residuals, finding.estimate.size]).all()
