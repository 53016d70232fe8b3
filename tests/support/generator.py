"""Simulated generators for tests, and their signals as users would hand them over."""

import json
from dataclasses import asdict
from functools import cache

import numpy as np

from edge_pf.generator import Block, Diagnoser
from edge_pf.offline.simulation.dfig_plant import PLANTS, Conditions, Fault, simulate

MACHINE = PLANTS["2 MW"].machine
SHORT = Fault("rotor_short", 0.4, 1.0, 2.0)
RAISED_AND_CLEARED = [("rotor_short", "raised"), ("rotor_short", "cleared")]


@cache
def recording(fault=None, duration_s=3.5, plant="2 MW", seed=1, **conditions):
    return simulate(PLANTS[plant], duration_s, fault, Conditions(**conditions), seed)


def changed(block, **columns):
    """A column of None is taken away."""
    merged = {name: values for name, values in (block.columns | columns).items() if values is not None}
    return Block(block.start_s, block.rate_hz, merged)


def scaled(block, names, factor):
    return changed(block, **{name: block.columns[name] * factor for name in names.split()})


def pieces(block, size, start_s=0.0):
    return [
        Block(start_s + at / block.rate_hz, block.rate_hz, {k: v[at : at + size] for k, v in block.columns.items()})
        for at in range(0, block.length, size)
    ]


def diagnose(*blocks, machine=MACHINE, limits=None):
    """All the findings and alarms."""
    results = list(map(Diagnoser(machine, limits).update, blocks))
    return [item for result in results for item in result[0]], [item for result in results for item in result[1]]


def changes(alarms):
    return [(alarm.kind, alarm.state) for alarm in alarms]


def as_csv(block, header=True):
    time_s = block.start_s + np.arange(block.length) / block.rate_hz
    rows = np.column_stack((time_s, *block.columns.values())).tolist()
    if header:
        rows.insert(0, ["time", *block.columns])
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def as_message(block):
    columns = {name: values.tolist() for name, values in block.columns.items()}
    return json.dumps({"time": block.start_s, "rate_hz": block.rate_hz} | columns).encode()


def machine_toml(**keys):
    return "[machine]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in (asdict(MACHINE) | keys).items())
