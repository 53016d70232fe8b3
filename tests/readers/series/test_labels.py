import json

import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions
from edge_pf.readers.series.labels import SeriesWatch


def strangers(name, labels, times_s=None):
    """With a restart after every row."""
    state, found = None, ""
    for label, time_s in zip(labels, times_s or range(len(labels)), strict=True):
        watch = SeriesWatch(state)
        found += "x" if watch.stranger({name: label}, time_s) else "."
        state = json.loads(json.dumps(watch.state))
    return found


@pytest.mark.parametrize("name", ["addr", "SensorID", "tag", "Wind_turbine_name", "deviceId", "_field", "id", "name"])
def test_a_second_series_is_kept_out(name):
    assert strangers(name, "aababba") == "..x.xx."


def test_the_problem_names_the_field_its_values_and_the_option():
    watch = SeriesWatch()
    assert watch.stranger({"addr": "a1"}, 0) is watch.problem is None
    assert "addr is 'a1', 'b2'; choose one with --where addr=a1" in watch.stranger({"addr": "b2"}, 1)
    assert watch.stranger({"addr": "A1"}, 2) is None
    assert watch.problem


def test_a_swapped_sensor_is_adopted_but_not_another_turbine_or_a_second_sensor():
    assert strangers("sensor", "aa" + "b" * 14) == ".." + "x" * 12 + ".."
    assert strangers("turbine", "aa" + "b" * 14) == ".." + "x" * 14
    assert strangers("sensor", "aba" + "b" * 14) == ".x." + "x" * 14


@pytest.mark.parametrize("name", ["status", "comment", "operator name", "msg_id", "weather"])
def test_states_and_remarks_are_not_series(name):
    assert "x" not in strangers(name, "a" * 20 + "babab")


def test_an_id_that_is_new_in_each_row_is_not_a_series():
    assert "x" not in strangers("id", "abcdefgh")


def test_a_field_of_any_name_is_a_series_if_its_rows_share_times():
    assert strangers("wo", "a" * 20 + "bab", [*range(20), 19, 20, 20]).endswith(".x.x")


@pytest.mark.parametrize("where", ["id=7", " id = 7", ("id=7",), {"id": 7}, (("id", "7"),)])
def test_where_is_taken_in_every_spelling(where):
    assert TableOptions(where=where).where == (("id", "7"),)


@pytest.mark.parametrize("options", [{"where": "T07"}, {"where": "id="}, {"where": 7}, {"missing": "x"}])
def test_a_wrong_where_or_placeholder_is_refused(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        TableOptions(**options)
