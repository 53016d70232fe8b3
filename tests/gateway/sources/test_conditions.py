import json

import pytest

from edge_pf.gateway.sources import conditions
from edge_pf.gateway.sources.base import BATCH_ITEMS
from edge_pf.gateway.sources.conditions import Condition, ConditionSpec
from edge_pf.gateway.sources.csv_file import CsvSpec
from edge_pf.readers import TableOptions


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
        condition = Condition("power", spec, position)
        assert condition.at(time_s) == time_s - 3
        position = json.loads(json.dumps(condition.position))
        assert len(position["samples"]) <= 3 * BATCH_ITEMS


def test_a_value_too_far_away_is_not_used(tmp_path):
    condition = Condition("power", power_file(tmp_path, [100, 1000]), None)
    assert [condition.at(time_s) for time_s in (50, 129, 131, 975, 2000)] == [None, 100, None, 1000, None]


def test_one_wrong_time_in_either_file_spoils_no_later_match(tmp_path):
    times_s = [*range(0, 6300, 100), 1_800_000_000, *range(6300, 50_000, 100)]
    condition = Condition("power", power_file(tmp_path, times_s), None)
    asked_s = [100, 6200, 6300, 1_900_000_000, 6400, 5, 6500, 40_000]
    assert [condition.at(time_s) for time_s in asked_s] == [100, 6200, 6300, None, 6400, None, 6500, 40_000]
