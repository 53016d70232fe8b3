import json
import time
from contextlib import ExitStack, closing

import pytest

from edge_pf.gateway.sources import conditions, shared
from edge_pf.gateway.sources.base import BATCH_ITEMS
from edge_pf.gateway.sources.conditions import ConditionSpec, JoinedSignal
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.readers import TableOptions
from edge_pf.readings import Reading
from tests.support.modbus import RtuUnits, float_words
from tests.support.sources import source_spec


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    monkeypatch.setattr(conditions, "GRACE_S", 0.0)


def power_file(folder, times_s):
    """Each row's power is its own time, so that a match shows which row it was."""
    path = folder / "power.csv"
    path.write_text("time,kw\n" + "".join(f"{time_s},{time_s}\n" for time_s in times_s))
    return ConditionSpec(CsvSpec(path, TableOptions(column="kw")), within_s=30)


def test_a_backlog_is_matched_by_time_in_bounded_memory_and_across_restarts(tmp_path):
    spec, position = power_file(tmp_path, range(0, 60_000, 10)), None
    for time_s in range(3, 60_000, 600):
        condition = JoinedSignal("power", spec, position)
        assert condition.at(time_s) == time_s - 3
        position = json.loads(json.dumps(condition.position))
        assert len(position["samples"]) <= 3 * BATCH_ITEMS


def test_a_value_too_far_away_is_not_used(tmp_path):
    condition = JoinedSignal("power", power_file(tmp_path, [100, 1000]), None)
    assert [condition.at(time_s) for time_s in (50, 129, 131, 975, 2000)] == [None, 100, None, 1000, None]


def test_one_wrong_time_in_either_file_spoils_no_later_match(tmp_path):
    times_s = [*range(0, 6300, 100), 1_800_000_000, *range(6300, 50_000, 100)]
    condition = JoinedSignal("power", power_file(tmp_path, times_s), None)
    asked_s = [100, 6200, 6300, 1_900_000_000, 6400, 5, 6500, 40_000]
    assert [condition.at(time_s) for time_s in asked_s] == [100, 6200, 6300, None, 6400, None, 6500, 40_000]


def test_asking_twice_about_a_wrong_time_is_one_miss(tmp_path):
    condition = JoinedSignal("rpm", power_file(tmp_path, range(0, 50_000, 100)), None)
    assert [condition.at(time_s) for time_s in (100, 1e9, 1e9, 200)] == [100, None, None, 200]


def test_a_files_value_holds_through_empty_cells_until_a_bad_one(tmp_path):
    (tmp_path / "scada.csv").write_text("time,rms,kw\n0,2,65531\n6000,2,\n12000,2,9999\n18000,2,\n24000,2,700\n")
    condition = JoinedSignal("power", ConditionSpec(CsvSpec(tmp_path / "scada.csv", TableOptions(column="kw"))), None)
    assert [condition.at(time_s) for time_s in range(3000, 30_000, 6000)] == [-5, -5, None, None, 700]


def test_a_wrong_time_is_undone_after_a_restart_too(tmp_path):
    spec = power_file(tmp_path, range(0, 50_000, 100))
    condition = JoinedSignal("rpm", spec, None)
    assert [condition.at(time_s) for time_s in (100, 1e9)] == [100, None]
    assert JoinedSignal("rpm", spec, json.loads(json.dumps(condition.position))).at(200) == 200


def test_a_position_of_the_last_release_gives_its_samples_first(tmp_path):
    spec = power_file(tmp_path, [100, 200])
    place = spec.source.open({"power": spec.source}, None).poll().position
    condition = JoinedSignal("power", spec, {"source": place, "samples": [[100, 7], [200, 8]]})
    assert [condition.at(100), condition.at(200)] == [7, 8]


def channels_sharing(opened, units, **keys):
    spec = ConditionSpec(source_spec(**units.source(**keys)), within_s=300, is_live=True)
    return [opened.enter_context(closing(JoinedSignal("power", spec, None))) for _ in range(5)]


def test_channels_that_share_a_register_share_one_request():
    with RtuUnits({1: float_words(1900)}) as units, ExitStack() as opened:
        assert [each.at(time.time()) for each in channels_sharing(opened, units)] == [1900] * 5
    assert len(units.requests) == 1


def test_channels_do_not_each_wait_for_a_dead_device(monkeypatch):
    monkeypatch.setattr(shared, "FAILURE_HOLDS_S", 60)
    with RtuUnits({}) as units, ExitStack() as opened:
        for condition in channels_sharing(opened, units, timeout_s=0.1):
            assert condition.at(time.time()) is None
            assert "no valid answer" in condition.problem
    assert len(units.requests) == 1


def test_a_reading_is_given_an_ambient_below_zero(tmp_path):
    (tmp_path / "air.csv").write_text("time,outside\n600,-12.5\n")
    condition = JoinedSignal("ambient", ConditionSpec(CsvSpec(tmp_path / "air.csv", TableOptions()), 30), None)
    assert condition.fill_in(Reading(610, 40)) == Reading(610, 40, ambient=-12.5)
