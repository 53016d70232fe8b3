"""Six seconds at 97,656 Hz, beside the usual way of doing the same with SciPy."""

import time
import tracemalloc

import numpy as np
import pytest
from scipy import fft, signal, stats

from edge_pf.offline.simulation.waveform import gearbox_waveform
from edge_pf.vibration import VibrationSettings, analyse

SETTINGS = VibrationSettings(rollers=8, roller_diameter=0.235, pitch_diameter=1.245)


@pytest.fixture(scope="module")
def waveform():
    return gearbox_waveform(SETTINGS.orders, "inner", rate_hz=97_656.0, duration_s=6.0)


def with_edge_pf(waveform):
    return analyse(waveform, SETTINGS).defect


def with_scipy(waveform):
    """Four indicators and one fixed band, with no search and no test of the evidence."""
    centred = waveform.samples - waveform.samples.mean()
    indicators = centred.std(), np.abs(centred).max(), stats.skew(centred), stats.kurtosis(centred)
    band = signal.sosfiltfilt(signal.butter(4, (5000, 40_000), "bandpass", fs=waveform.rate_hz, output="sos"), centred)
    levels = np.abs(fft.rfft(np.abs(signal.hilbert(band))))
    orders = fft.rfftfreq(len(band), 1 / waveform.rate_hz) / (waveform.rpm / 60)
    peaks = {defect: levels[np.abs(orders / order - 1) < 0.03].max() for defect, order in SETTINGS.orders.items()}
    return indicators and max(peaks, key=peaks.get)


@pytest.mark.benchmark(group="indicators and diagnosis of 6 s at 97,656 Hz")
@pytest.mark.parametrize("method", [with_edge_pf, with_scipy])
def test_speed(benchmark, waveform, method):
    assert benchmark(method, waveform) == "inner"


def test_no_slower_than_scipy(waveform):
    best_s = {with_edge_pf: np.inf, with_scipy: np.inf}
    for method in [*best_s] * 10:
        start_s = time.process_time()
        method(waveform)
        best_s[method] = min(best_s[method], time.process_time() - start_s)
    print(f"edge-pf {best_s[with_edge_pf] * 1e3:.0f} ms, SciPy {best_s[with_scipy] * 1e3:.0f} ms")
    assert best_s[with_edge_pf] <= best_s[with_scipy]


def test_extra_memory(waveform):
    tracemalloc.start()
    with_edge_pf(waveform)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    print(f"{peak_bytes / 1e6:.0f} MB extra")
    assert peak_bytes < 60e6
