import json
from datetime import UTC, datetime
from io import BytesIO

import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, TrendFollower
from edge_pf.readings import Reading
from edge_pf.times import iso_time

# As the first release saved it, after the first row of the test below.
RELEASED_STATE = """
{"version": 1, "position": [24, 2],
"layout": {"encoding": "utf-8", "separator": ",", "header": [["time", "rms"]],
"above": ["time,rms"], "width": 2, "start": [9, 1]},
"learned": {"number_styles": {"rms": [".", false]}, "time_form": "date",
"date_order": "dmy", "last_time_s": 1743379200.0}}
"""


@pytest.fixture
def follower():
    return TrendFollower("hss.csv", TableOptions())


def look(follower, content, **how):
    return list(follower.read(BytesIO(content), **how))


def test_a_partial_line_waits_for_its_end(follower):
    assert look(follower, b"time,rms\n0,0.12") == []
    assert look(follower, b"time,rms\n0,0.1234\n10,0.5") == [Reading(0.0, 0.1234)]
    assert follower.offset == len(b"time,rms\n0,0.1234\n")
    assert look(follower, b"time,rms\n0,0.1234\n10,0.5", ended=True) == [Reading(10.0, 0.5)]


def test_a_first_date_with_a_short_year_does_not_fix_the_order_for_good(follower):
    look(follower, b"time,rms\n25-03-14 12:00,1\n")
    [reading] = look(follower, b"time,rms\n25-03-14 12:00,1\n25-03-15 12:00,1\n")
    assert iso_time(reading.time_s) == "2025-03-15T12:00:00Z"


@pytest.mark.parametrize("form", ["%y-%m-%d", "%y/%m/%d", "%y.%m.%d", "%d.%m.%y"])
def test_a_first_day_with_a_short_year_is_dated_by_the_present(follower, monkeypatch, form):
    now = datetime(2026, 12, 21, 12, tzinfo=UTC)
    monkeypatch.setattr("edge_pf.readers.times.clock.now_s", now.timestamp)
    assert look(follower, f"time,rms\n{now:{form} %H:%M},1\n".encode()) == [Reading(now.timestamp(), 1.0)]


def test_a_state_of_format_1_goes_on_where_it_was():
    state = json.loads(RELEASED_STATE)
    content = b"time,rms\n31/03/2025,1.5\n01/04/2025,2\n"
    [reading] = look(TrendFollower("hss.csv", TableOptions(), state), content)
    assert (iso_time(reading.time_s), reading.value) == ("2025-04-01T00:00:00Z", 2)


def test_nothing_is_decided_before_the_first_data_row(follower):
    content = b""
    for line in (b"", b"Site;North\n", b"Zeit;RMS\n", b"s;g\n"):
        content += line
        assert look(follower, content) == []
    assert look(follower, content + b"0;1,5\n") == [Reading(0.0, 1.5)]


@pytest.mark.parametrize("rotated", [b"time,peak,rms\n10,9,2.5\n", b"10,9,2.5\n", b"RMS;Time\n2,5;10\n"])
def test_a_rotated_file_may_have_the_same_header_none_or_another(follower, rotated):
    look(follower, b"time,peak,rms\n0,9,1.5\n")
    follower.restart()
    resumed = TrendFollower("hss.csv", TableOptions(), json.loads(json.dumps(follower.save())))
    assert look(resumed, rotated) == [Reading(10.0, 2.5)]


def test_the_date_order_outlives_a_rotation(follower):
    [before] = look(follower, b"time,rms\n31/03/2025,1\n")
    follower.restart()
    [after] = look(follower, b"time,rms\n01/04/2025,1\n")
    assert after.time_s - before.time_s == 86400


def test_an_ambiguous_row_is_not_consumed(follower):
    content = b"time,rms\n12/03/2025,1\n"
    with pytest.raises(InputError, match=r"hss.csv: line 2: .*date_order in a config"):
        look(follower, content)
    assert len(look(follower, content + b"13/03/2025,2\n")) == 2


def test_a_file_that_grows_at_the_top_cannot_be_followed(follower):
    with pytest.raises(InputError, match="newest row is at the top"):
        look(follower, b"time,rms\n30,1\n20,1\n10,1\n")


@pytest.mark.parametrize(("state", "message"), [({"version": 4}, "has format 4"), ({"version": 1}, "damaged")])
def test_a_newer_or_damaged_state_is_refused(state, message):
    with pytest.raises(InputError, match=message):
        TrendFollower("hss.csv", TableOptions(), state)
