"""However a table logs its signals, each reading gets its own, and a followed file gives what a finished one does."""

import json
import random
from io import BytesIO
from itertools import islice

import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, TrendFollower
from edge_pf.readings import Reading

NAMES = ("bearing", "power", "ambient", "oil")
# As 1b61106 saved it, after the first reading of the table in the test that uses it.
RELEASED_STATE = """
{"version": 2, "position": [31, 3], "layout": {"encoding": "utf-8", "separator": ",", "header": [["time", "tag",
"value"]], "above": ["time,tag,value"], "width": 3, "start": [15, 1]}, "learned": {"number_styles": {}, "time_form":
"s", "date_order": null, "last_time_s": 0.0, "units": {}, "marks": {}, "zones": {}, "day_numbers": null}, "series":
{"where": [["tag", "rms"]], "watch": {"names": {}, "last_s": null, "problem": null, "quiet_rows": 0}, "tags": {"rpm":
{"labels": ["rpm"], "learned": {"number_styles": {}, "time_form": "s", "date_order": null, "last_time_s": 0.0,
"units": {}, "marks": {}, "zones": {}, "day_numbers": null}, "last": [0.0, 0.0], "unit": null}}, "newest_s": 0.0}}
"""


def record():
    """With a standstill of three days, and ten hours at rated power."""
    rng = random.Random(0)
    powers = [0 if 100 <= n < 532 else 2000 if 540 <= n < 600 else rng.randrange(100, 1900) for n in range(640)]
    return [(600 * n, (40 + n % 50, power, n // 20 - 5, 50 + n // 7)) for n, power in enumerate(powers)]


EXPECTED = [Reading(t, x, power=power, ambient=air, references={"oil": oil}) for t, (x, power, air, oil) in record()]


def changes(lag_s):
    """Each signal only when it changes, as its time, its place among the names, and its value."""
    last = {}
    for time_s, values in record():
        for place, value in enumerate(values):
            if last.get(place) != value:
                last[place] = value
                yield time_s + 30 + lag_s * place, place, value


def long_table(lag_s, order=None):
    rows = sorted(changes(lag_s), key=order)
    return "time,tag,value\n" + "".join(f"{time_s - 30},{NAMES[place]},{value}\n" for time_s, place, value in rows)


def wide_table(rows, blank=""):
    lines = (",".join(map(str, [t - 30, *(cells.get(place, blank) for place in range(4))])) for t, cells in rows)
    return f"time,{','.join(NAMES)}\n" + "\n".join(lines) + "\n"


def merged(blank):
    rows = {}
    for time_s, place, value in changes(0):
        rows.setdefault(time_s, {})[place] = value
    return wide_table(rows.items(), blank)


TABLES = {
    "tags": long_table(0),
    "tags seconds later": long_table(7),
    "tags one after the other": long_table(0, order=lambda row: row[1]),
    "own rows": wide_table((t, {place: value}) for t, place, value in changes(7)),
    "own rows above the value": wide_table(
        (t, {place: value}) for t, place, value in sorted(changes(0), key=lambda row: (row[0], -row[1]))
    ),
    "empty cells": merged(""),
    "cells of NaN": merged("NaN"),
}


def keys_for(kind):
    return {"reference_columns": ["oil"], **({"where": "tag=bearing"} if "tag" in kind else {"column": "bearing"})}


def look(text, options, state=None, most=None, **keys):
    follower = TrendFollower("log", options, state, **keys)
    readings = list(islice(follower.read(BytesIO(text.encode())), most))
    return readings, json.loads(json.dumps(follower.save()))


@pytest.mark.parametrize("kind", TABLES)
def test_a_signal_that_is_logged_on_change_holds_its_value(read, kind):
    assert read(TABLES[kind], **keys_for(kind)) == EXPECTED


@pytest.mark.parametrize("kind", TABLES)
def test_a_followed_file_gives_the_same_across_restarts(kind):
    readings, state = [], None
    for _ in range(11):
        more, state = look(TABLES[kind], TableOptions(**keys_for(kind)), state, 64)
        readings += more
    assert readings == EXPECTED


def test_an_outage_in_an_ordinary_table_is_not_filled(read):
    text = "time,rms,power\n" + "".join(f"{600 * n},1,{'' if 20 <= n < 40 else n}\n" for n in range(60))
    assert [each.power for each in read(text)] == [*range(20), *[None] * 20, *range(40, 60)]


def test_a_tag_that_is_logged_at_a_fixed_interval_is_not_held_when_it_dies(read):
    text = "time,tag,value\n" + "".join(f"{600 * n},rms,1\n" for n in range(10)) + "0,rpm,0\n600,rpm,0\n1200,rpm,0\n"
    assert [each.rpm for each in read(text, where="tag=rms")] == [0] * 6 + [None] * 4


def test_one_row_far_in_the_future_does_not_use_up_the_signals(read):
    times_s = [0, 600, 1_800_000_000, 1200, 1800]
    text = "time,tag,value\n" + "".join(f"{t},rms,1\n" for t in times_s)
    text += "".join(f"{600 * n},rpm,{n + 1}\n" for n in range(4))
    options = {"where": "tag=rms", "row_order": "file"}
    assert [each.rpm for each in read(text, **options)] == [1, 2, None, 3, 4]
    assert look(text, TableOptions(**options))[0] == read(text, **options)


def test_a_new_row_waits_for_the_signals_that_usually_follow_it():
    options, text = TableOptions(where="tag=rms"), "time,tag,value\n0,rms,1\n7,power,100\n600,rms,2\n"
    readings, state = look(text, options, now_s=lambda: 601)
    assert readings == [Reading(0, 1, power=100)]
    assert look(text + "607,power,900\n", options, state, now_s=lambda: 607)[0] == [Reading(600, 2, power=900)]
    assert look(text, options, state, now_s=lambda: 620)[0] == [Reading(600, 2, power=100)]


def test_a_signal_holds_its_value_into_the_next_file():
    options = TableOptions(where="tag=rms")
    _, state = look("time,tag,value\n0,rpm,900\n0,rms,1\n100,rpm,50\n200,rpm,9\n300,rpm,0\n", options)
    follower = TrendFollower("log", options, state)
    follower.restart()
    assert list(follower.read(BytesIO(b"time,tag,value\n9000,rms,2\n"))) == [Reading(9000, 2, rpm=0)]


def test_a_table_with_empty_cells_is_known_as_one_in_the_next_file():
    options = TableOptions(column="rms")
    _, state = look("time,rms,rpm\n" + "".join(f"{60 * n},1,{'' if n % 4 else 28 - n}\n" for n in range(30)), options)
    follower = TrendFollower("log", options, state)
    follower.restart()
    assert list(follower.read(BytesIO(b"time,rms,rpm\n9000,2,\n"))) == [Reading(9000, 2, rpm=0)]


def test_a_tag_that_first_comes_later_is_taken_up():
    options, text = TableOptions(where="tag=rms"), "time,tag,value\n0,rms,1\n"
    _, state = look(text, options)
    assert look(text + "500,other,5\n600,rpm,900\n600,rms,2\n", options, state)[0] == [Reading(600, 2, rpm=900)]


def test_a_state_of_format_2_goes_on_with_its_tags():
    text = "time,tag,value\n0,rpm,0\n0,rms,1\n9000,rms,2\n"
    assert look(text, TableOptions(where="tag=rms"), json.loads(RELEASED_STATE))[0] == [Reading(9000, 2, rpm=0)]


def test_a_reference_that_is_no_other_tag_is_refused(read):
    with pytest.raises(InputError, match="bearing is the value itself"):
        read(TABLES["tags"], where="tag=bearing", reference_columns=["bearing"])
    with pytest.raises(InputError, match="no column or tag 'sump'; there are 'ambient', 'oil', 'power'"):
        read(TABLES["tags"], where="tag=bearing", reference_columns=["sump"])
    follower = TrendFollower("log", TableOptions(where="tag=bearing", reference_columns=["sump"]))
    next(follower.read(BytesIO(TABLES["tags"].encode())))
    assert "no column or tag 'sump'" in follower.problem
