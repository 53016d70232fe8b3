import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from edge_pf import Reading, Settings
from edge_pf.prognosis.policy.urgency import Urgency
from edge_pf.times import spoken_time
from tests.support.trends import DAY, START_S, at_speed, flat, growth, noisy, readings, run, run_rig

DAMAGED = (flat(200), growth(200, end=2.5))


def run_in_service(rows, **settings):
    return run([replace(row, rpm=1500.0) for row in rows], **settings)


# On a rig a reading counts as half an hour, so half-hourly readings of a machine in service have the same pace.
both_modes = pytest.mark.parametrize("judge", [run_rig, run_in_service])


def test_a_life_raises_each_alarm_once_and_in_order():
    result = run(readings(noisy(flat(100), growth(800, end=6)), step_s=4 * 3600))
    assert [(alarm.kind, alarm.state, alarm.severity) for _, alarm in result.changes] == [
        ("onset", "raised", "warning"),
        ("short_rul", "raised", "warning"),
        ("short_rul", "raised", "critical"),
        ("threshold", "raised", "critical"),
    ]
    assert list(dict.fromkeys(report.health for report in result.reports)) == [
        "learning",
        "healthy",
        "degrading",
        "failed",
    ]
    assert result.rows("threshold")[0] == pytest.approx(100 + 800 * np.log(4) / np.log(6), abs=25)
    assert result.last.rul_s == (0, 0, 0)


def test_a_passing_swing_of_the_forecast_does_not_send_a_crew():
    settings, urgency = Settings(4.0), Urgency()

    def ranks(median_days, hours):
        for _ in range(6 * hours):
            urgency.add(median_days and median_days * 86_400, 600, 1 / DAY, 1.0, settings)
        return urgency.rank

    assert (ranks(4, hours=40), ranks(40, hours=1), ranks(4, hours=47), ranks(4, hours=1)) == (0, 0, 0, 2)
    assert (ranks(12, hours=100), ranks(20, hours=23), ranks(20, hours=1)) == (2, 2, 1)
    assert (ranks(50, hours=100), ranks(None, hours=24)) == (1, 0)


def test_a_restless_channels_forecast_must_last_longer_to_send_a_crew():
    settings, urgency, ranks = Settings(4.0), Urgency(), []
    for _ in range(6 * 24):
        urgency.add(4 * 86_400, 3600, 1 / 24, 2.5, settings)
        ranks.append(urgency.rank)
    assert ranks.index(2) + 1 == 5 * 24


def test_a_level_that_hovers_at_the_threshold_does_not_chatter():
    result = run(readings(noisy(flat(100), growth(100), flat(1000, 4.0), noise=0.1)))
    assert Counter(alarm.kind for _, alarm in result.changes)["threshold"] == 1
    assert all(alarm.state == "raised" for _, alarm in result.changes)


@pytest.mark.parametrize("healthy_readings", [12, 300, 6000])
@both_modes
def test_a_sudden_jump_alarms_at_its_fourth_reading(judge, healthy_readings):
    result = judge(readings(noisy(flat(healthy_readings), flat(10, 2.6))))
    assert result.rows("jump") == [healthy_readings + 3]
    assert result.rows("onset") in ([healthy_readings + 2], [healthy_readings + 3])


def test_with_no_speed_a_jump_on_a_machine_that_has_stood_alarms_within_two_hours():
    result = run(readings(noisy(flat(4 * DAY), flat(DAY, 0.05), flat(4 * DAY), flat(12, 2.2))))
    assert result.warnings == [("onset", "warning"), ("jump", "warning")]


def test_a_bearing_over_its_threshold_from_the_start_is_called():
    assert run(readings(noisy(flat(30, 6.0)))).rows("threshold") == [3]


def test_in_service_a_bearing_that_is_degrading_at_installation_is_caught_with_a_third_of_its_life_left():
    assert run(at_speed(noisy(growth(1000, 1.3, 4)))).rows("onset")[0] < 667


def test_on_a_rig_a_bearing_that_is_degrading_at_installation_is_caught_in_the_first_half():
    result = run_rig(readings(noisy(growth(1000, 1.3, 4))))
    assert result.rows("onset")[0] < 500
    assert 0.4 < result.reports[700].rul_s.p50 / (300 * 600) < 2.5


@pytest.mark.parametrize("judge", [run_rig, run_in_service, run])
def test_a_known_healthy_level_reveals_damage_that_has_stopped_growing(judge):
    rows = readings(noisy(flat(40, 2.0)), step_s=4 * 3600)
    assert judge(rows).last.health == "healthy"
    assert judge(rows, healthy_level=1.0).last.health == "degrading"


@pytest.mark.parametrize(
    "smoother",
    [
        (flat(80, 1.0),),
        (flat(1000, 1.4),),
        (growth(100, 2.5, 1.05), flat(400, 1.05)),
    ],
    ids=["briefly like new", "long but not like new", "healed by degrees"],
)
@both_modes
def test_a_damaged_bearing_that_runs_smoother_stays_degrading(judge, smoother):
    result = judge(readings(noisy(*DAMAGED, *smoother), step_s=1800))
    assert result.last.health == "degrading"
    assert result.rows("onset", "cleared") == []


@pytest.mark.parametrize("new_level", [0.7, 1.0, 1.1])
@both_modes
def test_a_lasting_drop_is_a_new_bearing_whose_own_decline_is_caught(judge, new_level):
    values = noisy(*DAMAGED, flat(20, 5), flat(200, new_level), growth(100, new_level, 2))
    result = judge(readings(values, step_s=1800))
    [cleared] = result.rows("onset", "cleared")
    assert result.rows("threshold", "cleared")[0] <= cleared
    assert 500 < cleared < 540
    assert result.reports[cleared].health == "learning"
    assert result.reports[610].healthy_level == pytest.approx(new_level, rel=0.03)
    assert len(result.rows("onset")) == 2


@pytest.mark.parametrize(("judge", "crest"), [(run_rig, 1.3), (run_in_service, 1.55)])
def test_a_rise_that_passes_is_withdrawn_and_its_like_is_not_called_again(judge, crest):
    hump = (growth(30, 1, crest), growth(30, crest, 1), flat(300))
    result = judge(readings(noisy(flat(300), *hump, *hump), step_s=1800))
    assert len(result.rows("onset")) == len(result.rows("onset", "cleared")) == 1
    assert result.open_kinds == set()


def test_a_reset_clears_the_alarms_and_learns_again():
    result = run(at_speed(noisy(*DAMAGED), step_s=1800))
    cleared = result.monitor.reset(START_S + 1e6)
    assert {(alarm.kind, alarm.state) for alarm in cleared} == {("onset", "cleared"), ("short_rul", "cleared")}
    after = run(at_speed(noisy(flat(50, 2.0)), start_s=START_S + 1e6), monitor=result.monitor)
    assert (after.reports[0].health, after.last.health, after.changes) == ("learning", "healthy", [])


def test_a_machine_that_starts_after_installation_is_not_a_jump():
    result = run(readings(noisy(flat(50, 0.01), flat(6 * DAY))))
    assert result.changes == []
    assert result.last.healthy_level == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(("bad", "words"), [(None, "empty"), (0.0, "near zero"), (1.0, "repeating")])
def test_a_faulty_sensor_is_its_own_alarm_until_it_recovers(bad, words):
    values = [*noisy(flat(50)), *[bad] * 40, *noisy(flat(20))]
    result = run(readings(values, rpm=flat(110, 1500)))
    [(_, raised), (_, cleared)] = result.changes
    assert (raised.kind, raised.severity, cleared.state) == ("sensor", "warning", "cleared")
    assert words in raised.text


def test_with_no_speed_a_month_of_standstill_is_a_notice_and_exactly_zero_a_warning_after_three_days():
    assert run(readings(noisy(flat(3 * DAY), flat(30 * DAY, 0.01)))).raised == [("sensor", "info")]
    dead = run(readings(noisy(flat(3 * DAY), flat(4 * DAY, 0.0))))
    assert dead.raised == [("sensor", "info"), ("sensor", "warning")]
    assert dead.rows("sensor")[1] == pytest.approx(6 * DAY, abs=2)


def test_a_coarse_sensor_is_not_stuck():
    assert run(readings(np.round(noisy(flat(3000), noise=0.04), 1))).changes == []


def test_silence_is_an_alarm_that_the_next_reading_clears():
    monitor = run(readings(noisy(flat(30)))).monitor
    assert monitor.silence(3000, START_S) == ()
    assert [(alarm.kind, alarm.state) for alarm in monitor.silence(6000, START_S)] == [("silent", "raised")]
    assert monitor.silence(9000, START_S) == ()
    assert [alarm.state for alarm in monitor.update(Reading(START_S + 1e5, 1.0)).alarms] == ["cleared"]


def test_a_logger_that_is_silent_by_habit_stops_alarming():
    monitor, raised = run(readings(noisy(flat(30)), step_s=10)).monitor, []
    for hour in range(1, 9):
        raised += monitor.silence(3500, START_S)
        run(readings(noisy(flat(30)), step_s=10, start_s=START_S + 3600 * hour), monitor=monitor)
    assert len(raised) == 3
    assert monitor.silence(8000, START_S)


def test_a_defect_alarms_when_it_persists_and_the_other_alarms_name_it():
    defects = [None] * 400
    defects[50], defects[350:] = "inner", ["outer", "outer", "outer", "inner", None] * 10
    result = run(readings(noisy(*DAMAGED), step_s=1800, rpm=flat(400, 1500), defect=defects))
    assert result.rows("defect") == [352]
    assert {alarm.defect for alarm in result.monitor.open_alarms} == {"outer"}
    assert all("outer race" in alarm.text for alarm in result.monitor.open_alarms)
    assert result.open_kinds == {"onset", "short_rul", "defect"}


def test_an_alarm_says_what_was_measured_and_expected_since_when_and_what_to_check():
    result = run(at_speed(noisy(flat(3 * DAY, 2.0), flat(DAY, 3.0), flat(DAY, 9.0), noise=0.001)), 8, unit="mm/s")
    texts = {alarm.kind: alarm.text for _, alarm in result.changes}
    since = spoken_time(START_S + (3 * DAY - 1) * 600)
    figures = r"Vibration is up by a factor of 1\.5\. It is 3 mm/s where 2(\.0\d)? mm/s is expected"
    assert re.match(f"{figures}, and has been high since {since}", texts["onset"])
    assert "Check the lubrication" in texts["onset"]
    assert "threshold of 8 mm/s: it reads 8.99 mm/s where" in texts["threshold"]
    assert not any("turbine" in text for text in texts.values())


@pytest.mark.parametrize("after", [1.0, 2.0])
def test_failed_does_not_stand_beside_a_level_far_under_the_threshold(after):
    result = run(at_speed(noisy(*DAMAGED, flat(DAY, 5), flat(3 * DAY, after))))
    assert "failed" in result.healths
    assert all(max(report.value, report.estimate) > 3.5 for report in result.reports if report.health == "failed")
    assert "threshold" not in result.open_kinds


def test_an_alarm_that_clears_after_a_long_stop_does_not_deny_the_damage():
    rpm = [1500] * 400 + [0] * (20 * DAY) + [1500] * (4 * DAY)
    result = run(readings(noisy(flat(300), flat(100, 1.6), flat(20 * DAY, 0.05), flat(4 * DAY)), rpm=rpm))
    [cleared] = [alarm for _, alarm in result.changes if (alarm.kind, alarm.state) == ("onset", "cleared")]
    assert "Either the bearing was repaired" in cleared.text


def test_a_dip_does_not_undo_all_the_readings_over_the_threshold():
    assert run(at_speed([*noisy(flat(50)), 5, 5.1, 5.2, 3.9, 5.3, 5.4])).rows("threshold") == [55]
