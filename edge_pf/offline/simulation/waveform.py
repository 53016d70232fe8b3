"""Simulated vibration of a gearbox, healthy or with a damaged bearing. Each seed is another machine."""

from collections.abc import Mapping

import numpy as np

from edge_pf.readings import Defect
from edge_pf.vibration import Waveform
from edge_pf.vibration.waveform import Samples


def gearbox_waveform(
    orders: Mapping[Defect, float],
    defect: Defect | None = None,
    *,
    rpm: float = 1500.0,
    rate_hz: float = 25_600.0,
    duration_s: float = 2.0,
    strength: float = 1.0,
    drift: float = 0.003,
    other_shaft_orders: tuple[float, float] = (0.276, 0.063),
    seed: int = 0,
) -> Waveform:
    """Simulate one record.

    `strength` is the RMS of the defect's ringing over that of the noise. `drift` is the speed's change, as a share.

    Healthy or not, the machine has shaft harmonics, two gear meshes with sidebands from three shafts, coloured noise
    and mains hum. One in three also has stray knocks, and one in five a tooth that knocks once a turn.
    """
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(rate_hz * duration_s)) / rate_hz
    turns = rpm / 60 * time_s * (1 + drift * rng.choice([-1, 1]) * (time_s / duration_s - 1) / 2)
    slower, slowest = other_shaft_orders

    def tones(order: float, count: int, size: float) -> Samples:
        total = np.zeros(len(turns))
        for harmonic in range(1, min(count, int(0.4 * rate_hz / (order * rpm / 60))) + 1):
            phase = (order * harmonic * turns + rng.random()) % 1
            total += size * rng.random() / harmonic**0.5 * np.sin(2 * np.pi * phase.astype(np.float32))
        return total

    noise = rng.standard_normal(len(turns))
    samples = noise + rng.uniform(0, 2) * _ring(noise, rng.uniform(0.02, 0.3), rng.uniform(5, 20))
    samples += tones(1, int(rng.integers(3, 25)), rng.uniform(0.5, 4))
    samples += rng.uniform(0, 1) * np.sin(2 * np.pi * rng.choice([50, 60, 100, 120]) * time_s)
    for pinion, wheel in ((1.0, slower), (slower, slowest)):
        modulation = 1 + tones(pinion, 4, rng.uniform(0, 0.6)) + tones(wheel, 4, rng.uniform(0, 0.6))
        samples += modulation * tones(pinion * rng.integers(17, 36), 4, rng.uniform(1, 10))

    impacts = np.zeros_like(turns)
    if rng.random() < 1 / 3:
        impacts[rng.integers(len(turns), size=rng.integers(1, 30))] = 1
    if rng.random() < 1 / 5:
        impacts[1:] += np.diff(np.floor(turns * rng.choice([1.0, slower])))
    samples += rng.uniform(0.2, 1) * _ring(impacts, rng.uniform(0.05, 0.35), rng.uniform(5, 20))
    if defect:
        impacts = _defect_impacts(turns, orders, defect, rng)
        samples += strength * _ring(impacts, rng.uniform(0.1, 0.35), rng.uniform(5, 20))
    return Waveform(0.1 * samples, rate_hz, "g", rpm)


def _defect_impacts(
    turns: Samples, orders: Mapping[Defect, float], defect: Defect, rng: np.random.Generator
) -> Samples:
    """The defect's impacts: up to 2 % slow, each interval with its own jitter, and stronger where the load is."""
    order = orders[defect] * (2 if defect == "ball" else 1) * rng.uniform(0.98, 1.0)
    at_turns = np.cumsum(rng.normal(1, 0.007, int(turns[-1] * order) + 1)) / order
    at_turns = at_turns[at_turns < turns[-1]]
    load_order = {"inner": 1.0, "ball": orders.get("cage", 0.0)}.get(defect, 0.0)
    impacts = np.zeros_like(turns)
    load = 1 + 0.8 * np.cos(2 * np.pi * load_order * at_turns)
    impacts[np.searchsorted(turns, at_turns)] = load * rng.uniform(0.7, 1.3, len(at_turns))
    return impacts


def _ring(excitation: Samples, cycles_per_sample: float, quality: float) -> Samples:
    """A resonance's answer, scaled to an RMS of 1."""
    cycles = np.arange(0, 2 * quality, cycles_per_sample)
    response = np.convolve(excitation, np.exp(-np.pi * cycles / quality) * np.sin(2 * np.pi * cycles))
    return np.asarray(response[: len(excitation)] / (response.std() or 1.0), np.float64)
