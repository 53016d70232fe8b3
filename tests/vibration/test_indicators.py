import math

import numpy as np
import pytest
from scipy import fft, signal, stats

from edge_pf.errors import InputError
from edge_pf.readers import read_trend, read_waveform
from edge_pf.vibration import VibrationSettings, Waveform, analyse
from edge_pf.vibration.spectrum import fast_length

RATE_HZ = 20_000.0
TIME_S = np.arange(40_001) / RATE_HZ  # an awkward length, so that the spectrum is padded
NOISE = np.random.default_rng(0).standard_normal(len(TIME_S))


def sine(hz, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * hz * TIME_S)


def measure(samples, **settings):
    return analyse(Waveform(samples, RATE_HZ), VibrationSettings(**settings))


def test_a_sine_gives_the_closed_forms_whatever_its_offset():
    mean_root = math.gamma(3 / 4) / math.gamma(5 / 4) / math.sqrt(math.pi)  # of the square root of |sin|
    expected = {
        "mean": 5,
        "rms": 2 / 2**0.5,
        "variance": 2,
        "peak": 2,
        "crest_factor": 2**0.5,
        "kurtosis": 1.5,
        "skewness": 0,
        "sra": 2 * mean_root**2,
        "margin_factor": 1 / mean_root**2,
        "waveform_factor": math.pi / 8**0.5,
    }
    found = measure(5 + sine(37, 2)).indicators
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3, abs=1e-6)


def test_the_moments_agree_with_scipy():
    samples = np.exp(NOISE / 2)
    found = measure(samples).indicators
    expected = [samples.std(), stats.skew(samples), stats.kurtosis(samples, fisher=False)]
    assert [found["rms"], found["skewness"], found["kurtosis"]] == pytest.approx(expected, rel=1e-12)


def test_band_levels_agree_with_scipy():
    hz, density = signal.periodogram(NOISE, RATE_HZ, ("tukey", 0.25), nfft=fast_length(len(NOISE)))
    found = measure(NOISE, unit="m/s2", band_hz=(500, 3000)).indicators
    fast, slow = (hz >= 500) & (hz <= 3000), (hz >= 10) & (hz <= 1000)
    velocity_density = density[slow] * (1000 / (2 * np.pi * hz[slow])) ** 2
    assert found["band_rms"] == pytest.approx(math.sqrt(density[fast].sum() * hz[1]), rel=1e-4)
    assert found["velocity_rms"] == pytest.approx(math.sqrt(velocity_density.sum() * hz[1]), rel=1e-4)


def test_bands_keep_out_strong_tones_beside_them():
    found = measure(sine(1.3, 5) + sine(100) + sine(5000, 100), unit="g").indicators
    assert found["band_rms"] == pytest.approx(2**-0.5, rel=0.01)
    assert found["velocity_rms"] == pytest.approx(9806.65 / (2 * np.pi * 100) / 2**0.5, rel=0.02)


def test_a_velocity_signal_gives_acceleration_in_si():
    found = measure(sine(100, 10), unit="mm/s").indicators
    assert found["velocity_rms"] == pytest.approx(10 / 2**0.5, rel=1e-3)
    assert found["band_rms"] == pytest.approx(0.01 * 2 * np.pi * 100 / 2**0.5, rel=1e-3)


def test_units_convert():
    in_g, converted = measure(NOISE, unit="g"), measure(NOISE / 50, scale=50, unit="G", output_unit="m/s^2")
    assert converted.waveform.unit == "m/s²"
    for name, factor in (("rms", 9.80665), ("band_rms", 9.80665), ("kurtosis", 1), ("velocity_rms", 1)):
        assert converted.indicators[name] == pytest.approx(factor * in_g.indicators[name], rel=1e-5)
    with pytest.raises(InputError, match="--unit"):
        measure(NOISE, output_unit="g")
    with pytest.raises(InputError, match="velocity_rms"):
        measure(NOISE, unit="g", output_unit="mm/s")


def test_the_level_at_a_defect_order_is_that_of_the_modulation():
    found = measure(sine(4000, 2) * (1 + sine(89, 0.5)), rpm=1500, outer_order=3.58, inner_order=5.42).indicators
    assert found["outer_level"] == pytest.approx(2 * 0.5 / 2**0.5, rel=2e-3)
    assert found["inner_level"] < 0.01


@pytest.mark.parametrize("irregular", [0.0, 0.5, 2.0])
def test_the_sideband_ratio_is_the_share_of_the_irregular_sidebands(irregular):
    carrier_hz = 5.01  # a little faster than the settings say
    samples = sine(90 * carrier_hz) + sine(177 * carrier_hz) + sine(88 * carrier_hz, irregular) + sine(3333, 9)
    found = measure(samples, rpm=1500, carrier_order=0.2, ring_teeth=89, planets=3).indicators
    assert found["sideband_ratio"] == pytest.approx(irregular**2 / (2 + irregular**2), abs=2e-3)


@pytest.mark.parametrize(
    ("samples", "flags"),
    [
        (NOISE, ()),
        (np.round(4 * NOISE), ()),
        (sine(1000), ()),
        (sine(0.5), ()),
        (np.round(sine(37, 100)), ()),
        (np.clip(NOISE, -2.5, 2.5), ("clipped",)),
        (np.maximum(sine(37), -0.9), ("clipped",)),
        (np.full(1000, 0.1), ("flat",)),
        (np.round(NOISE / 4).clip(-1, 1), ("flat",)),
        (NOISE * (TIME_S < 1.5), ("flat",)),
        (NOISE[:100], ("short",)),
        (NOISE[:1], ("short", "flat")),
    ],
)
def test_flawed_records_are_flagged_and_kept_from_the_monitor(samples, flags):
    analysis = measure(samples, rpm=1500, outer_order=3.58)
    reading = analysis.reading("rms", 0.0)
    assert analysis.flags == flags
    assert (reading.value is None, reading.problem is not None) == (bool(flags), bool(flags))


def test_an_indicator_that_cannot_be_had_says_what_it_needs():
    assert "the unit" in measure(NOISE).reading("velocity_rms", 0.0).problem


@pytest.mark.parametrize(
    "settings",
    [
        *({"rpm": 0}, {"rate_hz": math.nan}, {"rate_hz": 1e300}, {"scale": 1e200}, {"unit": "V"}, {"band_hz": (9, 1)}),
        *({"rollers": 9}, {"slip": 3}, {"planets": 2.5, "ring_teeth": 80}, {"other_shaft_orders": (0.3, -1)}),
    ],
)
def test_wrong_settings_are_refused_by_name(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        VibrationSettings(**settings)


def test_fast_lengths_are_fast_and_barely_longer():
    for least in range(100, 700_000, 997):
        assert least <= fast_length(least) == fft.next_fast_len(fast_length(least), real=True) < 1.1 * least


def test_the_ims_raw_files_agree_with_the_published_trend(real_data):
    trend = {reading.time_s: reading.value for reading in read_trend(real_data / "run_to_failure/ims_2_1.csv")}
    waveforms = [read_waveform(path) for path in (real_data / "formats").glob("2004.*")]
    found = [analyse(waveform, VibrationSettings()).reading("rms", 0.0).value for waveform in waveforms]
    assert len(found) == 3
    assert found == pytest.approx([trend[waveform.time_s] for waveform in waveforms], rel=1e-4)
