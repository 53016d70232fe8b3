"""Made-up vibration, and records whose speed is made to vary."""

import numpy as np
from scipy import signal

from edge_pf.vibration import VibrationSettings

BEARING = VibrationSettings(rollers=9, roller_diameter=7.94, pitch_diameter=39.04)  # a 6205
RACES = VibrationSettings(rpm=1500, outer_order=3.585, inner_order=5.415)
RATE_HZ = 25_600.0


def knocks(hz, strength=1.0, duration_s=2.0, seed=0, jitter=0.0):
    """Impacts on a resonance at 4 kHz, in noise. `jitter` is the scatter of their intervals, as a share."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    noise = rng.standard_normal(len(time_s))
    impacts_s = np.cumsum([0, *rng.normal(1, jitter, int(duration_s * hz) + 1)]) / hz
    since_s = time_s - impacts_s[np.searchsorted(impacts_s, time_s, "right") - 1]
    ringing = np.exp(-since_s * 1500) * np.sin(2 * np.pi * 4000 * since_s)
    return strength * ringing / ringing.std() + noise


def speeds(course, count):
    """As shares of their mean."""
    along = np.linspace(-1, 1, count)
    change = {"steady": 0 * along, "ramp": 0.1 * along, "gust": 0.05 * np.sin(4 * along + 1), "dip": 0.15 * along**2}
    return 1 + change[course] - change[course].mean()


def with_speed(samples, course):
    """The record played at a varying speed. Its resonances move too, unlike a machine's."""
    if course == "steady":
        return samples
    fine = signal.resample_poly(samples, 8, 1)
    return np.interp(8 * np.cumsum(speeds(course, len(samples))), np.arange(len(fine)), fine)
