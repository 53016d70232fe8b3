"""On simulated gears: there is no real record of a damaged one at hand."""

from dataclasses import replace

import numpy as np
import pytest

from edge_pf.errors import InputError
from edge_pf.vibration import VibrationSettings, Waveform, analyse
from tests.support.vibration import RATE_HZ, knocks, speeds

GEARBOX = VibrationSettings(rpm=1430, gear_stages=("99:21:3", "82:23", "88:22"))
COUNT = 153_600  # 6 s


def last_stage(course, pinion_wear=0.0, wheel_wear=0.0):
    """The mesh at order 22 of a shaft at 1,500 rpm, modulated by its two gears, and no line of the shaft itself."""
    angle = 2 * np.pi * 25 * np.cumsum(speeds(course, COUNT)) / RATE_HZ
    mesh = (2 * np.sin(22 * angle) + np.sin(44 * angle)) * (
        1 + pinion_wear * np.cos(angle) + wheel_wear * np.cos(angle / 4)
    )
    return Waveform(mesh + 0.1 * np.random.default_rng(0).standard_normal(COUNT), RATE_HZ)


def test_orders_follow_from_the_teeth():
    from_rotor = replace(GEARBOX, gear_shaft=1).gearbox
    sun = 1 + 99 / 21
    assert from_rotor.shaft_orders == pytest.approx([1, sun, sun * 82 / 23, sun * 82 / 23 * 4])
    assert from_rotor.meshes[0] == pytest.approx((99, 1, sun - 1))
    assert GEARBOX.gearbox.meshes[2] == pytest.approx((22, 0.25, 1))


@pytest.mark.parametrize("course", ["steady", "ramp", "gust"])
@pytest.mark.parametrize(("pinion_wear", "wheel_wear"), [(0, 0), (0.3, 0), (0, 0.3)])
def test_the_mesh_gives_the_speed_and_its_sidebands_point_to_the_worn_gear(course, pinion_wear, wheel_wear):
    analysis = analyse(last_stage(course, pinion_wear, wheel_wear), GEARBOX)
    found = analysis.indicators
    assert (analysis.speed.origin, analysis.speed.rpm) == ("lines", pytest.approx(1500, rel=1e-3))
    assert found["mesh3_level"] == pytest.approx(2.5**0.5, rel=0.02)
    sidebands = [found["mesh3_output_sidebands"], found["mesh3_input_sidebands"]]
    assert sidebands == pytest.approx([pinion_wear / 2**0.5, wheel_wear / 2**0.5], abs=0.02)


def test_a_shafts_level_is_that_of_its_own_line():
    waveform = last_stage("steady")
    unbalanced = replace(waveform, samples=waveform.samples + np.sin(2 * np.pi * 6.25 * np.arange(COUNT) / RATE_HZ))
    found = analyse(unbalanced, GEARBOX).indicators
    assert [found["shaft3_level"], found["shaft4_level"]] == pytest.approx([2**-0.5, 0], abs=0.02)


def test_what_the_record_cannot_show_is_not_made_up():
    assert "6 turns" in analyse(last_stage("steady"), GEARBOX).reading("mesh1_input_sidebands", 0.0).problem
    assert analyse(Waveform(knocks(1, strength=0), RATE_HZ), GEARBOX).indicators["mesh3_level"] is None


def test_a_knocking_mesh_is_not_a_bearing():
    waveform = last_stage("steady")
    knocking = replace(
        waveform, samples=waveform.samples + 0.2 * knocks(25 * 5.75, strength=2, duration_s=6, jitter=0.002)
    )
    bearing = VibrationSettings(rpm=1500, outer_order=5.7)
    assert analyse(knocking, bearing).defect == "outer"
    assert analyse(knocking, replace(bearing, gear_stages=GEARBOX.gear_stages)).defect is None


@pytest.mark.parametrize(
    "settings",
    [
        *({"gear_stages": stages} for stages in ["82:23", ("82",), (82, 23), ("82:0",), ("21:99:3",), ("2:1",) * 5]),
        *({"gear_stages": ("999:1",) * 3}, {"gear_shaft": 1}, {"gear_shaft": 3, "gear_stages": ("82:23",)}),
        *({"speed_tolerance": 8}, {"speed_ratio": 0}, {"pulses_per_turn": 0.5}),
    ],
)
def test_wrong_settings_are_refused_by_name(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        VibrationSettings(**settings)


def test_an_indicator_of_a_stage_that_is_not_given_is_refused():
    GEARBOX.require_for("shaft4_level")
    with pytest.raises(InputError, match="gear_stages"):
        GEARBOX.require_for("mesh4_level")
