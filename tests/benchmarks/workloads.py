"""The simulated records and the settings that every contender in a benchmark is given. Needs only NumPy."""

import numpy as np

READINGS = 100
HORIZON = 500
OUT_OF_REACH = 1e6  # as a threshold: no forecast may stop early

NOISE_SD, LEVEL_SD, RATE_SD = 0.05, 0.01, 1e-5
RATE = 0.004
LEVELS = np.random.default_rng(0).normal(np.exp(RATE * np.arange(1, READINGS + 1)), NOISE_SD).tolist()

GROWTH_SD = 10**0.5


def exponential_cloud(count):
    return np.random.default_rng(1).normal([1, RATE], [NOISE_SD, RATE / 4], (count, 2))


def growth_measurements():
    rng, x, measurements = np.random.default_rng(2), 0.1, []
    for k in range(READINGS):
        x = x / 2 + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * k) + rng.normal(0, GROWTH_SD)
        measurements.append(float(rng.normal(x**2 / 20, 1)))
    return measurements
