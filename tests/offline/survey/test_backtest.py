import json

import pytest

from edge_pf import survey
from edge_pf.cli import main
from edge_pf.offline.survey import words
from edge_pf.times import DAY_S, parse_iso_time
from tests.support.farms import COLUMNS, START_S, save, save_log, turbine_rows

DAMAGE = "Generator bearing damaged"


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    """The generator's bearing warms from day 30, and is mended on day 55."""
    return save(tmp_path_factory.mktemp("worn") / "T01.csv", turbine_rows(75, onset_day=30, mended_day=55))


@pytest.fixture
def with_log(worn, tmp_path):
    def run(*entries, **options):
        return survey(worn, save_log(tmp_path / "log.csv", *(("T01", *each) for each in entries)), **options)

    return run


def generator(found):
    return next(each for each in found.bearings if each.column == "generator_de_c")


def test_a_failure_is_caught_with_the_lead_time_of_the_first_warning(with_log):
    found = with_log((52.5, DAMAGE), (55.01, "Generator bearing replaced"))
    [event] = found.backtest.events
    first = next(alarm for alarm in generator(found).alarms if alarm.severity == "warning")
    assert (event.outcome, event.lead_s) == ("caught", START_S + 52.5 * DAY_S - first.time_s)
    assert 5 < event.lead_s / DAY_S < 22.5
    assert found.backtest.call_outs == []


def test_an_alarm_after_the_event_is_a_call_out_and_no_catch(with_log):
    backtest = with_log((29.5, DAMAGE)).backtest
    assert [event.outcome for event in backtest.events] == ["missed"]
    assert [each.remark.endswith(f"earlier: {DAMAGE}") for each in backtest.call_outs] == [True]


@pytest.mark.parametrize(
    ("text", "outcomes"), [("Generator bearing sensor replaced", []), ("Gearbox bearing damaged", ["missed"])]
)
def test_work_on_a_sensor_or_another_bearing_is_no_catch(with_log, text, outcomes):
    found = with_log((52.5, text))
    assert [event.outcome for event in found.backtest.events] == outcomes
    assert (len(found.backtest.call_outs), generator(found).resets_s) == (1, [])


def test_a_warning_that_cleared_before_the_window_is_no_catch(with_log):
    assert [event.outcome for event in with_log((74.5, DAMAGE)).backtest.events] == ["caught"]
    assert [event.outcome for event in with_log((74.5, DAMAGE), window_days=2).backtest.events] == ["missed"]


def test_a_failure_outside_the_data_is_neither_caught_nor_missed(with_log):
    found = with_log((-100.5, DAMAGE), (300.5, DAMAGE))
    assert [event.outcome for event in found.backtest.events] == ["no data", "no data"]
    assert words.on_failures(found).startswith("Not known")


def test_a_replacement_resets_its_own_bearing_only(with_log):
    found = with_log((55.25, "Generator bearing replaced"))
    assert {each.column: each.resets_s for each in found.bearings} == {
        "generator_de_c": [START_S + 55.25 * DAY_S],
        "gearbox_1_c": [],
    }
    assert generator(found).episodes[-1].end_s == START_S + 55.25 * DAY_S


def test_a_replacement_with_no_time_of_day_resets_at_the_end_of_the_day(with_log):
    assert generator(with_log((54, "Generator bearing replaced"))).resets_s == [START_S + 55 * DAY_S]


def test_a_bearing_that_was_replaced_after_the_export_needs_no_inspection(tmp_path):
    path = save(tmp_path / "T01.csv", turbine_rows(50, onset_day=25))
    assert generator(survey(path)).is_of_concern
    found = survey(path, save_log(tmp_path / "log.csv", ("T01", 52.5, "Generator bearing replaced")))
    assert (generator(found).state, found.backtest.events[0].outcome) == ("learning", "caught")


def test_without_a_log_the_episodes_stand_alone(worn):
    found = survey(worn)
    assert [(row["column"], row["outcome"]) for row in found.table("warnings")] == [("generator_de_c", None)]
    assert words.on_call_outs(found) == "1 warning episode in 0.205 turbine-years: 4.9 for each turbine-year."


def test_a_bearing_that_was_always_hot_is_named_by_its_neighbours(tmp_path):
    for name, hotter_k in (("T01", 0), ("T02", 2), ("T03", 17), ("other_T01", 30)):
        save(tmp_path / f"{name}.csv", turbine_rows(25, hotter_k=hotter_k))
    [hot] = [each for each in survey(tmp_path, jobs=1).bearings if each.is_of_concern]
    assert (hot.name, hot.state, hot.at_start.neighbours) == ("T03 generator_de_c", "healthy", 2)
    assert hot.at_start.difference == pytest.approx(16, abs=0.5)


def test_a_frozen_farm_is_one_outage_and_a_dead_sensor_is_another_fault(tmp_path):
    for number in range(3):
        rows = turbine_rows(30)
        for row in rows[12 * 24 : 14 * 24]:
            row.update({column: rows[12 * 24][column] for column in COLUMNS} | {"rpm": 1500, "power_kw": 900})
        for row in rows[22 * 24 :] if number == 1 else ():
            row["gearbox_1_c"] = ""
        save(tmp_path / f"T0{number}.csv", rows)
    found = survey(tmp_path, jobs=1)
    assert [(fault.scope, len(fault.bearings)) for fault in found.data_faults] == [("farm", 6), ("sensor", 1)]
    assert found.backtest.call_outs == []


@pytest.mark.slow
def test_the_real_farms_are_ranked_and_t07_is_judged_as_replay_does(real_data, capsys):
    field = real_data / "field"
    files = [path for farm in ("edp", "engie", "summer") for path in sorted(field.glob(f"{farm}_*"))]
    found = survey(files, field / "maintenance_log.csv")
    assert (len(found.bearings), found.problems) == (50, [])
    [event] = found.backtest.events
    assert (event.turbine, event.time_s) == ("edp_T07", parse_iso_time("2017-08-20T06:08:00Z"))
    leads_s = []
    for bearing in event.bearings:
        references = ["--reference-column", "winding_c", "--reference-column", "nacelle_c"]
        flags = ["--json", "--quantity", "temperature", "--column", bearing.column, *references]
        main(["replay", str(field / "edp_T07.csv"), *flags])
        alarms = [alarm for line in capsys.readouterr().out.splitlines() for alarm in json.loads(line)["alarms"]]
        assert [alarm.as_dict() for alarm in bearing.alarms] == alarms
        warnings = [each for each in alarms if each["state"] == "raised" and each["kind"] != "sensor"]
        leads_s += [event.time_s - parse_iso_time(each["time"]) for each in warnings]
    assert event.lead_s == max((lead_s for lead_s in leads_s if 0 < lead_s < 60 * DAY_S), default=None)
