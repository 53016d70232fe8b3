import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from edge_pf.alarms import Evidence
from edge_pf.offline.simulation.waveform import gearbox_waveform
from edge_pf.vibration import VibrationSettings, Waveform, analyse
from edge_pf.vibration.verdict import NAMING_WEIGHT
from tests.support.vibration import BEARING, RACES, RATE_HZ, knocks


def random_gearbox(seed, defect=None, strength=1.0):
    """Another bearing, gearing, speed, error in it, drift, sample rate and length for each seed."""
    rng = np.random.default_rng([seed, 1])
    settings = VibrationSettings(
        rollers=int(rng.integers(8, 21)),
        roller_diameter=rng.uniform(0.1, 0.25),
        pitch_diameter=1.0,
        other_shaft_orders=tuple(np.cumprod(rng.uniform(0.2, 0.45, 2))),
    )
    waveform = gearbox_waveform(
        settings.orders,
        defect,
        rpm=rng.uniform(900, 1900),
        rate_hz=float(rng.choice([12_000, 25_600, 48_828])),
        duration_s=float(rng.choice([1, 2, 4])),
        drift=float(rng.choice([0, 0.01, 0.1])),
        strength=strength,
        other_shaft_orders=settings.other_shaft_orders,
        seed=seed,
    )
    return waveform, replace(settings, rpm=waveform.rpm * rng.uniform(0.92, 1.08))


def defect_of(samples, settings=RACES):
    return analyse(Waveform(samples, RATE_HZ), settings).defect


def test_orders_follow_from_the_geometry_unless_given():
    expected = {"outer": 3.5848, "inner": 5.4152, "ball": 4.7135 / 2, "cage": 0.39828}
    assert BEARING.orders == pytest.approx(expected, rel=1e-4)
    assert replace(BEARING, contact_angle_deg=90, cage_order=0.4).orders["outer"] == pytest.approx(4.5)
    assert replace(BEARING, cage_order=0.4).orders["cage"] == 0.4


@pytest.mark.parametrize(("defect", "duration_s"), [("outer", 2), ("inner", 2), ("ball", 2), ("cage", 4)])
def test_each_defect_is_named_amid_gear_noise(defect, duration_s):
    """A cage strikes only 20 times in 2 s, which is often too little evidence to name it."""
    waveforms = (gearbox_waveform(BEARING.orders, defect, duration_s=duration_s, seed=seed) for seed in range(10))
    assert [analyse(waveform, BEARING).defect for waveform in waveforms] == [defect] * 10


@pytest.mark.parametrize("slip", [-0.025, 0.0, 0.02])
@pytest.mark.parametrize("strength", [0.4, 1, 100])
def test_a_defect_is_found_where_it_has_slipped_to(slip, strength):
    defect_hz = 3.585 * 25 * (1 + slip)
    finding = analyse(Waveform(knocks(defect_hz, strength), RATE_HZ), RACES).finding
    assert (finding.defect, finding.frequency_hz) == ("outer", pytest.approx(defect_hz, abs=0.25))
    assert strength > 1 or finding.band_hz[0] < 4000 < finding.band_hz[1]


def test_the_band_is_chosen_for_rhythm_and_not_for_a_loud_knock():
    samples = knocks(89, strength=0.5)
    samples[20_000:20_040] += 300 * np.sin(2 * np.pi * 9000 * np.arange(40) / RATE_HZ) * signal.windows.hann(40)
    assert defect_of(samples) == "outer"


def test_a_drifting_speed_does_not_hide_a_defect():
    waveforms = (gearbox_waveform(BEARING.orders, "inner", duration_s=6, drift=0.02, seed=seed) for seed in range(4))
    assert {analyse(waveform, BEARING).defect for waveform in waveforms} == {"inner"}


@pytest.mark.parametrize("duration_s", [2, 20])
def test_a_faint_line_is_only_suspected_however_long_the_record(duration_s):
    samples = knocks(89.6, strength=0.2, duration_s=duration_s, jitter=0.002)
    analysis = analyse(Waveform(samples, RATE_HZ), RACES)
    reading = analysis.reading("rms", 7.0)
    assert (analysis.defect, analysis.suspected.defect) == (None, "outer")
    assert (reading.defect, reading.suspicion.defect) == (None, "outer")


def test_a_defect_gives_the_speed_where_nothing_else_does():
    analysis = analyse(Waveform(knocks(3.585 * 23), RATE_HZ), RACES)
    assert (analysis.defect, analysis.undiagnosed) == ("outer", None)
    assert (analysis.speed.origin, analysis.speed.rpm) == ("defect", pytest.approx(23 * 60, rel=0.005))


def test_without_the_speed_a_line_that_two_parts_could_make_is_only_suspected():
    settings = VibrationSettings(rpm=1500, outer_order=7.3, inner_order=8.7)
    analysis = analyse(Waveform(knocks(7.9 * 25, strength=3), RATE_HZ), settings)
    assert analysis.defect is None
    assert analysis.suspected.evidence * analysis.suspected.depth > 3 * NAMING_WEIGHT


def test_a_sideband_of_an_unknown_line_is_not_a_defect():
    turns = np.arange(51_200) / RATE_HZ * 25
    samples = knocks(4.585 * 25, strength=3, jitter=0.005) * (1 + 0.9 * np.cos(2 * np.pi * turns))
    settings = VibrationSettings(rpm=1500, outer_order=3.585, speed_tolerance=0)
    assert defect_of(samples, settings) is None
    assert defect_of(samples, replace(settings, inner_order=4.585)) == "inner"


def test_the_spectrum_for_an_alarm_is_small_and_shows_the_defect():
    healthy, damaged = (
        analyse(gearbox_waveform(BEARING.orders, part, drift=0.1), BEARING).reading("rms", 7.0).spectrum
        for part in (None, "outer")
    )
    at = round(damaged.orders["outer"] / damaged.order_step)
    assert max(damaged.levels_db[at - 1 : at + 2]) > 20 > 12 > max(healthy.levels_db[at - 1 : at + 2])
    assert (damaged.time_s, len(damaged.levels_db)) == (7.0, 400)
    assert len(json.dumps(Evidence(damaged, healthy).as_dict())) < 3500


def test_of_two_defects_one_is_named():
    assert defect_of(knocks(89.3, 2) + knocks(134.6, 2, seed=1)) in ("outer", "inner")


def test_a_slow_main_bearing_is_diagnosed():
    settings = VibrationSettings(rpm=15, outer_order=12.4, inner_order=14.6)
    assert defect_of(knocks(3.08, strength=0.5, duration_s=20), settings) == "outer"


@pytest.mark.parametrize("shaft_hz", [25.0, 25.2, 7.3])
def test_a_knocking_shaft_is_not_a_bearing_whose_order_is_near_a_harmonic(shaft_hz):
    assert defect_of(knocks(shaft_hz), VibrationSettings(rpm=1500, outer_order=7.092, inner_order=8.908)) is None


def test_a_named_shaft_is_not_the_cage():
    settings = replace(BEARING, rpm=1500)
    assert defect_of(knocks(10), settings) == "cage"
    assert defect_of(knocks(10), replace(settings, other_shaft_orders=(0.4,))) is None


def test_two_tones_that_beat_at_a_defect_order_are_no_defect():
    time_s = np.arange(51_200) / RATE_HZ
    tones = sum(10 * np.sin(2 * np.pi * hz * time_s) for hz in (2000, 2089.6))
    assert defect_of(tones + knocks(1, strength=0)) is None


@pytest.mark.parametrize("duration_s", [0.02, 0.05, 0.1, 0.3, 1])
def test_noise_of_any_length_is_no_defect(duration_s):
    settings = replace(BEARING, rpm=1800)
    assert {defect_of(knocks(100, 0, duration_s, seed), settings) for seed in range(20)} == {None}


@pytest.mark.parametrize(
    ("waveform", "reason"),
    [
        (Waveform(knocks(89), None, rpm=1500), "sample rate"),
        (Waveform(knocks(89), RATE_HZ), "speed"),
        (Waveform(knocks(89, strength=0), RATE_HZ, rpm=1500), "the speed could not be established"),
        (Waveform(knocks(89), RATE_HZ, rpm=0), "stands still"),
        (Waveform(knocks(89)[:1500], RATE_HZ, rpm=1500), "too short or too coarse to show outer or inner"),
    ],
)
def test_no_diagnosis_is_not_passed_off_as_no_defect(waveform, reason):
    assert reason in analyse(waveform, replace(RACES, rpm=None)).undiagnosed


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_healthy_gearboxes_get_no_defect(count):
    wrong = {"races": 0, "all four": 0}
    for waveform, settings in map(random_gearbox, range(10_000, 10_000 + count)):
        races = VibrationSettings(
            rpm=settings.rpm, outer_order=settings.orders["outer"], inner_order=settings.orders["inner"]
        )
        wrong["races"] += analyse(waveform, races).defect is not None
        wrong["all four"] += analyse(waveform, settings).defect is not None
    print(f"false defects in {count}: {wrong}")
    assert max(wrong.values()) <= 0.01 * count


@pytest.mark.slow
@pytest.mark.parametrize(
    ("defect", "least_named", "least_found"), [("outer", 85, 95), ("inner", 80, 95), ("ball", 72, 90), ("cage", 35, 45)]
)
def test_defects_of_random_gearboxes_are_named_or_suspected_at_their_stated_rates(defect, least_named, least_found):
    analyses = [analyse(*random_gearbox(seed, defect)) for seed in range(20_000, 20_100)]
    named = [analysis.defect for analysis in analyses]
    suspected = [analysis.suspected.defect for analysis in analyses if analysis.suspected]
    wrong = len(named) - named.count(defect) - named.count(None)
    print(f"{defect}: {named.count(defect)} named, {suspected.count(defect)} suspected, {wrong} misnamed, of 100")
    assert named.count(defect) >= least_named
    assert named.count(defect) + suspected.count(defect) >= least_found
    assert wrong <= 3
