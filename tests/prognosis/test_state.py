from dataclasses import replace

import pytest

from edge_pf import InputError, Monitor, Settings
from edge_pf.prognosis.settings import METHODS
from edge_pf.simulators import temperature_readings, turbine_readings
from tests.support.trends import flat, growth, noisy, readings, run, run_rig

ROWS = readings(noisy(flat(60), growth(100, end=5)), rpm=noisy(flat(160, 1500), seed=1))


@pytest.mark.parametrize("method", METHODS)
def test_a_monitor_restored_before_every_reading_says_exactly_the_same(method, model):
    settings = Settings(4.0, method)
    steady, restored = Monitor(settings, model), Monitor(settings, model)
    for reading in ROWS:
        restored = Monitor.restore(restored.save(), settings, model)
        assert restored.update(reading) == steady.update(reading)
    assert restored.save() == steady.save()


@pytest.mark.parametrize("changed", [Settings(3.0), Settings(9.0), Settings(4.0, "epf"), Settings(4.0, particles=300)])
def test_new_settings_keep_the_history(changed, model):
    before = run_rig(ROWS[:110])
    after = run(
        ROWS[110:113], monitor=Monitor.restore(before.monitor.save(), replace(changed, accelerated=True), model)
    )
    assert after.last.health == "degrading"
    assert after.last.healthy_level == before.last.healthy_level
    assert after.rows("onset") == after.rows("onset", "cleared") == []


@pytest.mark.parametrize("old", [{"method": "sir"}, {"particles": 50}])
def test_a_new_filter_takes_up_the_decline_where_the_old_one_was(old, model):
    rows = readings(noisy(flat(300), growth(1000, end=2)))
    restored = Monitor.restore(run_rig(rows[:-1], **old).monitor.save(), Settings(4.0, accelerated=True), model)
    assert run(rows[-1:], monitor=restored).last.rul_s.p50 == pytest.approx(run_rig(rows).last.rul_s.p50, rel=0.3)


def test_raising_the_threshold_clears_its_alarm_only_if_the_level_is_under_it(model):
    saved = run(ROWS).monitor.save()
    more = readings(noisy(flat(3, 5.0)), start_s=ROWS[-1].time_s + 600)
    assert run(more, monitor=Monitor.restore(saved, Settings(4.2), model)).last.health == "failed"
    assert run(more, monitor=Monitor.restore(saved, Settings(16.0), model)).rows("threshold", "cleared") == [0]


def test_a_state_cut_or_changed_anywhere_is_refused(model):
    saved = run(ROWS).monitor.save()
    for place in [*range(20), *range(20, len(saved), 97)]:
        for damaged in (saved[:place], saved[:place] + bytes([saved[place] ^ 0x40]) + saved[place + 1 :]):
            with pytest.raises(InputError):
                Monitor.restore(damaged, Settings(4.0), model)


def test_a_state_from_a_newer_release_says_so(model):
    saved = run(ROWS[:5]).monitor.save()
    with pytest.raises(InputError, match="format 4, from a newer edge-pf"):
        Monitor.restore(saved[:4] + b"\x04" + saved[5:], Settings(4.0), model)


def test_the_state_does_not_grow_with_the_record():
    sizes = [len(run(readings(noisy(flat(count)))).monitor.save()) for count in (5000, 12_000)]
    assert sizes[1] < 1.1 * sizes[0] < 10_000


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        (turbine_readings(30, onset_day=8, failure_day=28), Settings()),
        (temperature_readings(30, onset_day=10, kelvin_a_day=2), Settings(90, quantity="temperature")),
    ],
    ids=["vibration", "temperature"],
)
def test_a_turbines_monitor_continues_exactly_wherever_it_is_saved(rows, settings, model):
    steady, restored = Monitor(settings, model), Monitor(settings, model)
    for row, reading in enumerate(rows):
        restored = restored if row % 37 else Monitor.restore(restored.save(), settings, model)
        assert restored.update(reading) == steady.update(reading)
    assert steady.open_alarms


def test_a_channel_that_becomes_a_temperature_clears_its_alarms_and_learns_again(model):
    monitor = Monitor.restore(run(ROWS).monitor.save(), Settings(90, quantity="temperature"), model)
    result = run(temperature_readings(8, start_s=ROWS[-1].time_s + 600), monitor=monitor)
    assert {(row, alarm.state) for row, alarm in result.changes} == {(0, "cleared")}
    assert (result.reports[0].health, result.last.health) == ("learning", "healthy")
