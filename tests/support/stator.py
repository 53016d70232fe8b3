"""Simulated stator currents and voltages, from the circuit of the negative sequence. All settings are in per unit."""

import numpy as np

from edge_pf.generator import Block, Diagnoser

MACHINE_IMPEDANCE = 0.03 + 0.2j


def step(before, after, at_s):
    return lambda time_s: np.where(time_s < at_s, before, after)


def stator(
    duration_s,
    *,
    load=0.8,
    short=0.0,  # the negative-sequence current that it would drive into a stiff grid
    grid=0.0,  # the grid's own unbalance
    grid_reactance=0.0,
    running=1.0,
    voltages=False,
    hz=50.02,
    rated_a=1800.0,
    order="abc",
    outflow=1,
    gains=(1.0, 1.004, 0.997),
    noise=0.003,
    rate_hz=1000,
    start_s=0.0,
    seed=0,
):
    """A `Block`. The first settings may be functions of its time."""
    time_s = start_s + np.arange(round(duration_s * rate_hz)) / rate_hz
    load, short, grid, running = (each(time_s) if callable(each) else each for each in (load, short, grid, running))
    source = 0.004 * np.exp(1j) + short * np.exp(0.7j)  # no winding is quite even
    drawn = (grid + source * MACHINE_IMPEDANCE) / (MACHINE_IMPEDANCE + 1j * grid_reactance)
    rng, columns = np.random.default_rng(seed), {}
    for name, phase, gain in zip(order, range(3), gains, strict=True):
        forward, backward = (np.exp(2j * np.pi * (hz * time_s + way * phase / 3)) for way in (-1, 1))
        current = outflow * running * (load * forward - drawn * backward + 0.015 * forward**5).real
        columns[f"i_s{name}"] = rated_a * (gain * current + 0.002 * phase + rng.normal(0, noise, len(time_s)))
        if voltages:
            voltage = (forward + (grid - 1j * grid_reactance * drawn) * backward).real
            columns[f"v_s{name}"] = 563 * (voltage + rng.normal(0, 0.002, len(time_s)))
    return Block(start_s, rate_hz, dict(sorted(columns.items())))


def acquainted(**settings):
    """A diagnoser that has watched the healthy machine at three loads, for the six seconds before time zero."""
    diagnoser = Diagnoser()
    for start_s, load in ((-6, 0.3), (-4, 1.0), (-2, 0.6)):
        assert not diagnoser.update(stator(2, **settings | {"load": load, "start_s": start_s, "seed": -start_s})).alarms
    return diagnoser
