"""Other people's labelled records, with the speed told wrongly and made to vary. The variation is simulated."""

import csv
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from edge_pf.readers import read_waveform
from edge_pf.vibration import VibrationSettings, analyse
from edge_pf.vibration.verdict import SUSPECTING_WEIGHT
from tests.support.vibration import with_speed

WAYS = [
    (1.0, "steady"),
    *(pytest.param(*way, marks=pytest.mark.slow) for way in [(0.95, "steady"), (1.05, "steady"), (1.0, "ramp")]),
    *(pytest.param(*way, marks=pytest.mark.slow) for way in [(0.9, "gust"), (1.15, "dip")]),
]


def labelled(folder, numbers):
    with (folder / "index.csv").open() as file:
        for row in csv.DictReader(file):
            settings = VibrationSettings(**{key: kind(row[key]) for key, kind in numbers.items()})
            yield read_waveform(folder / row["file"], row.get("variable")), settings, row["fault"]


def seeded_faults(real_data):
    numbers = dict.fromkeys(("rate_hz", "rpm", "roller_diameter", "pitch_diameter"), float) | {"rollers": int}
    return labelled(real_data / "diagnosis", numbers)


def outcome(analysis, fault):
    if analysis.defect:
        return "named" if analysis.defect == fault else "wrong"
    if analysis.suspected:
        return "suspected" if analysis.suspected.defect == fault else "another suspected"
    return "nothing"


@pytest.mark.parametrize(("told", "course"), WAYS)
def test_races_are_named_and_healthy_bearings_are_not(real_data, told, course):
    tally = {kind: Counter() for kind in ("race", "ball", "none")}
    weights = {kind: [] for kind in tally}
    for waveform, settings, fault in seeded_faults(real_data):
        varied = replace(waveform, samples=with_speed(waveform.samples, course))
        analysis = analyse(varied, replace(settings, rpm=told * settings.rpm))
        kind = fault if fault in tally else "race"
        tally[kind][outcome(analysis, fault)] += 1
        weights[kind].append(round(analysis.strength * SUSPECTING_WEIGHT))
        assert analysis.speed.origin == "lines"
    print(told, course, *(f"\n{kind}: {dict(tally[kind])}, weights {sorted(weights[kind])}" for kind in tally))
    assert tally["race"]["named"] >= 0.8 * tally["race"].total()
    assert tally["race"]["wrong"] + tally["ball"]["wrong"] <= 1
    assert tally["none"]["wrong"] == 0


@pytest.mark.slow
def test_healthy_bearings_are_seldom_named_whatever_their_geometry_is_said_to_be(real_data):
    rng, tally = np.random.default_rng(0), Counter()
    for waveform, settings, fault in seeded_faults(real_data):
        if fault != "none":
            continue
        for _ in range(20):
            geometry = {"rollers": int(rng.integers(7, 20)), "roller_diameter": rng.uniform(0.1, 0.27)}
            analysis = analyse(waveform, replace(settings, pitch_diameter=1.0, **geometry))
            order = analysis.finding and round(analysis.finding.frequency_hz / analysis.speed.hz, 1)
            tally[outcome(analysis, fault), order] += 1
    print(dict(tally))
    assert sum(count for (_, order), count in tally.items() if order) <= 0.15 * tally.total()


def test_labelled_real_waveforms_get_their_defect(real_data):
    numbers = dict.fromkeys(("rate_hz", "rpm", "outer_order", "inner_order"), float)
    records = list(labelled(real_data / "waveforms", numbers))
    found = [analyse(waveform, settings).defect or "none" for waveform, settings, _ in records]
    assert found == [fault for *_, fault in records]


def test_the_ims_bearing_goes_from_healthy_to_an_outer_race_defect(real_data):
    settings = VibrationSettings(rate_hz=20_000, rpm=2000, outer_order=7.092, inner_order=8.908)
    paths = sorted((real_data / "formats").glob("2004.*"))
    assert [analyse(read_waveform(path), settings).defect for path in paths] == [None, "outer", "outer"]
