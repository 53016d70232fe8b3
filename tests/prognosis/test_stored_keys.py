"""The keys of format 3. Change one only with a new format and its migration."""

import json
import zlib
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Annotated, get_type_hints

from edge_pf import Alarm, Monitor
from edge_pf.alarms import Evidence
from edge_pf.prognosis.state import State
from edge_pf.prognosis.stored import layout
from edge_pf.readings import OrderSpectrum
from edge_pf.simulators import temperature_readings
from tests.support.trends import DAY, at_speed, flat, growth, noisy, readings, run

KEYS = Path(__file__).parent / "released/format-3-keys.txt"


def paths(stored, above=""):
    if isinstance(stored, list):
        return {path for item in stored for path in paths(item, above)}
    if not isinstance(stored, dict):
        return set()
    return {f"{above}/{key}" for key in stored}.union(*(paths(item, f"{above}/{key}") for key, item in stored.items()))


def stored_paths(monitor: Monitor):
    return paths(json.loads(zlib.decompressobj().decompress(monitor.save()[14:])))


def all_stored_paths():
    heat = [replace(row, references={"oil": row.value - 5}) for row in temperature_readings(5)]
    results = (
        run(at_speed(noisy(flat(DAY), growth(3 * DAY, end=3)))),
        run(readings(noisy(flat(6 * DAY), flat(DAY, 3)))),
        run(heat, 95, quantity="temperature"),
    )
    return sorted(set().union(*(stored_paths(result.monitor) for result in results)))


def test_the_keys_are_those_of_format_3():
    assert all_stored_paths() == KEYS.read_text().split()


def test_a_field_is_stored_under_its_key_whatever_its_name():
    @dataclass
    class Renamed:
        new_name_s: Annotated[float, "old"] = 0.0

    assert layout(Renamed) == {"old": ("new_name_s", None)}


def test_every_private_field_names_a_key_of_its_own():
    waiting = [State]
    while waiting:
        kind = waiting.pop()
        hints = get_type_hints(kind, include_extras=True)
        assert all(hasattr(hint, "__metadata__") for hint in hints.values()), kind
        assert len(layout(kind)) == len(fields(kind)), kind
        parts = {part for _, part in layout(kind).values() if is_dataclass(part)}
        waiting += parts - {Alarm, Evidence, OrderSpectrum}
