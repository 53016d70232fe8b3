from dataclasses import replace

import numpy as np
import pytest

from edge_pf.offline.simulation.waveform import gearbox_waveform
from edge_pf.vibration import VibrationSettings, Waveform, analyse
from edge_pf.vibration.angle import at_even_angles
from edge_pf.vibration.spectrum import Spectrum
from edge_pf.vibration.tachometer import tachometer_rpms
from tests.support.vibration import BEARING, RACES, RATE_HZ, knocks, speeds, with_speed

COUNT = 102_400  # 4 s
TIME_S = np.arange(COUNT) / RATE_HZ
NOISE = np.random.default_rng(0).standard_normal(COUNT)


def turns(course):
    return 25 * np.cumsum(speeds(course, COUNT)) / RATE_HZ


def pulse_train(course, per_turn=1):
    return 5.0 * (turns(course) * per_turn % 1 < 0.1) + 0.2 * NOISE


@pytest.mark.parametrize("order", [3.0, 170.5, 400.25])
def test_resampling_turns_a_gliding_tone_into_one_line(order):
    spectrum = Spectrum.of(np.sin(2 * np.pi * order * turns("ramp")), RATE_HZ)
    line = at_even_angles(spectrum, speeds("ramp", 1000)).band_rms((25 * order - 1, 25 * order + 1))
    assert line == pytest.approx(2**-0.5, rel=0.02)


@pytest.mark.parametrize("told", [0.85, 0.92, 1.0, 1.08, 1.2])
def test_the_speed_is_found_from_the_shafts_lines(told):
    analysis = analyse(gearbox_waveform(BEARING.orders, "inner"), replace(BEARING, rpm=1500 * told))
    assert (analysis.speed.origin, analysis.speed.rpm) == ("lines", pytest.approx(1500, rel=0.002))
    assert (analysis.defect, analysis.as_dict()["rpm"]) == ("inner", 1500 * told)


@pytest.mark.parametrize(("seed", "defect"), [(0, "outer"), (1, "inner"), (2, "ball"), (3, None)])
def test_a_run_up_is_tracked_although_resonances_and_hum_stay_put(seed, defect):
    analysis = analyse(gearbox_waveform(BEARING.orders, defect, duration_s=4, drift=0.2, seed=seed), BEARING)
    assert (analysis.defect, analysis.undiagnosed) == (defect, None)
    assert analysis.speed.swing == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("course", ["ramp", "gust", "dip"])
def test_a_defects_level_follows_neither_the_wind_nor_an_error_in_the_speed(course):
    steady = gearbox_waveform(BEARING.orders, "outer", duration_s=4, drift=0, strength=3)
    varied = replace(steady, samples=with_speed(steady.samples, course), rpm=1400)
    expected, found = (analyse(each, BEARING).indicators["outer_level"] for each in (steady, varied))
    assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("seed", [0, 6])
def test_a_converters_steady_lines_do_not_hold_the_tracking_still(seed):
    varied = with_speed(gearbox_waveform(BEARING.orders, "outer", duration_s=4, drift=0, seed=seed).samples, "gust")
    hum = sum(np.sin(2 * np.pi * 50 * harmonic * TIME_S + harmonic**2) for harmonic in range(1, 31))
    analysis = analyse(Waveform(varied + 0.2 * hum, RATE_HZ, rpm=1450), BEARING)
    assert (analysis.defect, analysis.speed.swing) == ("outer", pytest.approx(0.1, abs=0.01))


def test_noise_and_mains_hum_give_no_speed():
    hum = sum(np.sin(2 * np.pi * hz * TIME_S) for hz in (50, 100, 150, 200))
    for samples in (NOISE, NOISE + hum):
        analysis = analyse(Waveform(samples, RATE_HZ), replace(RACES, rpm=1440))
        assert (analysis.speed.origin, analysis.speed.swing, analysis.as_dict()["found_rpm"]) == (None, 0, None)


def test_a_speed_that_is_said_to_be_exact_needs_no_lines():
    analysis = analyse(Waveform(NOISE, RATE_HZ), replace(RACES, rpm=15, speed_ratio=100, speed_tolerance=0))
    assert (analysis.speed.origin, analysis.speed.rpm, analysis.undiagnosed) == ("stated", 1500, None)
    assert analysis.reading("rms", 0.0).rpm == 15


@pytest.mark.parametrize(
    ("measured", "settings", "origin"),
    [
        ({"tachometer": pulse_train("gust")}, {"rpm": None}, "tachometer"),
        ({"tachometer": -pulse_train("gust", 8)}, {"pulses_per_turn": 8, "rpm": 1400}, "tachometer"),
        (
            {"tachometer": np.interp(np.arange(1, 50), turns("gust") / 2, TIME_S)},
            {"rpm": None, "speed_ratio": 2},
            "tachometer",
        ),
        ({"tachometer": pulse_train("gust", 8)}, {}, "defect"),  # the pulses per turn are not given
        ({"rpms": 1500 * speeds("gust", 200)}, {}, "signal"),
    ],
)
def test_a_measured_speed_reveals_a_defect_too_faint_to_track(measured, settings, origin):
    samples = with_speed(knocks(89.6, strength=0.5, duration_s=4, jitter=0.002), "gust")
    analysis = analyse(Waveform(samples, RATE_HZ, **measured), replace(RACES, **settings))
    assert (analysis.defect, analysis.speed.origin) == ("outer", origin)
    assert (analysis.speed.rpm, analysis.speed.swing) == (pytest.approx(1500, rel=0.002), pytest.approx(0.1, abs=0.01))


def test_a_column_that_repeats_an_average_is_no_measurement():
    analysis = analyse(Waveform(NOISE, RATE_HZ, rpms=np.full(100, 1500.0)), RACES)
    assert analysis.speed.origin is None


def test_missed_and_bouncing_pulses_do_not_disturb_the_speed():
    times_s = np.interp(np.arange(1, 100), turns("ramp"), TIME_S)
    flawed_s = np.sort([*np.delete(times_s, [20, 50, 51]), times_s[70] + 0.001])
    rpms = tachometer_rpms(flawed_s, 4.0, 1)
    assert rpms == pytest.approx(1500 * speeds("ramp", len(rpms)), rel=0.005)


@pytest.mark.parametrize("signal", [NOISE, np.zeros(COUNT), np.array([0.1, 0.2]), pulse_train("steady") * (TIME_S < 1)])
def test_a_broken_tachometer_gives_no_speed(signal):
    assert tachometer_rpms(signal, 4.0, 1) is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [25, pytest.param(600, marks=pytest.mark.slow)])
def test_any_length_rate_and_speed_gives_finite_figures(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        size = int(10 ** rng.uniform(2.5, 4.7))
        index = np.arange(size)
        samples = (
            rng.choice([0, 1e-3, 1]) * NOISE[:size] + [np.sin(index * rng.random()), 9.0 * (index % 97 == 0)][seed % 2]
        )
        rpms = rng.choice([0, 900.0, -1500, np.nan], 20) if seed % 5 == 0 else None
        settings = VibrationSettings(
            rpm=10 ** rng.uniform(-1, 5),
            speed_tolerance=float(rng.choice([0, 1e-6, 0.25, 0.4])),
            gear_stages=("99:21:3", "82:23")[: seed % 3],
            **{f"{rng.choice(['outer', 'inner', 'ball', 'cage'])}_order": 10 ** rng.uniform(-1, 2)},
        )
        analysis = analyse(Waveform(samples * 10 ** rng.uniform(-9, 9), 10 ** rng.uniform(2, 5), rpms=rpms), settings)
        assert all(np.isfinite(value) for value in analysis.as_dict().values() if isinstance(value, float)), seed
