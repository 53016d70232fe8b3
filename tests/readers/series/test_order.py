"""Time that runs backwards: repeats, disorder, swapped dates, and clocks that were set."""

import json
import random
from datetime import UTC, datetime, timedelta
from io import BytesIO

import pytest

from edge_pf.anfis import load_model
from edge_pf.errors import InputError
from edge_pf.prognosis import Monitor, Settings
from edge_pf.readers import TableOptions, TrendFollower, open_trend
from edge_pf.readings import Reading

START = datetime(2025, 2, 20, tzinfo=UTC)
ISO = "%Y-%m-%d %H:%M"


def record(count=240, step_h=3, start=START):
    """Flat for half its length, then rising."""
    rng = random.Random(count)
    rise = [max(0, 2 * row / count - 1) for row in range(count)]
    return [
        (start + timedelta(hours=step_h * row), round(2 + 3 * rise[row] + rng.gauss(0, 0.06), 3))
        for row in range(count)
    ]


def table(rows, form=ISO):
    return "time,rms\n" + "".join(f"{moment:{form}},{value}\n" for moment, value in rows)


def usable(readings):
    return [(datetime.fromtimestamp(each.time_s, UTC), each.value) for each in readings if not each.problem]


def set_back(rows, at, **amount):
    return rows[:at] + [(moment - timedelta(**amount), value) for moment, value in rows[at:]]


def follow(text, rows_at_once):
    """As the file grows, with a restart before each look."""
    lines, state, readings = text.splitlines(keepends=True), None, []
    for end in range(1 + rows_at_once, len(lines) + rows_at_once, rows_at_once):
        follower = TrendFollower("log", TableOptions(), state)
        readings += follower.read(BytesIO("".join(lines[:end]).encode()))
        state = json.loads(json.dumps(follower.save()))
    return usable(readings)


R = record()
REPEATED = {
    "overlap": R[:160] + R[100:],
    "old download last": R + R[:110],
    "twice": R + R,
    "three downloads": R[:100] + R[50:200] + R[150:],
    "each row twice": [row for row in R for _ in "ab"],
    "newest first": (R[:160] + R[100:])[::-1],
}
UNSORTED = {
    "joined the wrong way": R[150:] + R[:150],
    "three parts": R[160:] + R[80:160] + R[:80],
    "backlog": R[:100] + R[180:200] + R[100:180] + R[200:],
    "backlog last": R[:100] + R[180:] + R[100:180],
    "one late row": [*R[:50], *R[51:], R[50]],
    "shuffled": random.Random(0).sample(R, len(R)),
    "by value": sorted(R, key=lambda row: row[1]),
}
CLOCKS = {
    "by a day": set_back(R, 100, days=1),
    "off the grid": set_back(R, 100, days=3, minutes=17),
    "to before the start": set_back(R, 100, days=45),
    "by years": set_back(R, 100, days=9000),
    "twice": set_back(set_back(R, 80, days=5), 160, days=5),
    "for a while": set_back(R, 100, days=20_000)[:130] + R[130:],
    "one row far ahead": [*R[:100], (R[100][0] + timedelta(days=4000), 2.0), *R[101:]],
}


@pytest.mark.parametrize("kind", REPEATED)
def test_rows_that_repeat_earlier_ones_are_skipped(read, kind):
    readings = read(table(REPEATED[kind]))
    assert (usable(readings), len(readings)) == (R, len(REPEATED[kind]))
    assert {each.problem for each in readings} == {None, "repeats an earlier row"}


@pytest.mark.parametrize("digits", [1, 2])
def test_an_overlap_that_is_rounded_otherwise_does_not_go_back(read, digits):
    times_s = [
        each.time_s for each in read(table(R[:160] + [(moment, round(value, digits)) for moment, value in R[100:]]))
    ]
    assert times_s == sorted(times_s)


@pytest.mark.parametrize("kind", UNSORTED)
def test_rows_out_of_order_are_sorted_and_it_is_said(tmp_path, kind):
    (path := tmp_path / "a.csv").write_text(table(UNSORTED[kind]))
    with open_trend(path) as trend:
        assert (usable(trend), trend.notes) == (R, ["the rows were out of order, and are sorted by time"])


def test_parts_with_a_gap_between_them_are_sorted_if_the_level_says_so(read):
    assert usable(read(table(R[180:] + R[:130]))) == R[:130] + R[180:]


@pytest.mark.parametrize(
    "form", ["%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M", "%d-%b-%Y %H:%M", "%a %d %b %Y %H:%M"]
)
@pytest.mark.parametrize(("count", "step_h"), [(240, 3), (400, 24), (60, 24), (900, 12)])
def test_rows_sorted_as_text_are_sorted_by_time(read, form, count, step_h):
    rows = record(count, step_h, datetime(2024, 12, 20, tzinfo=UTC))
    assert usable(read(table(sorted(rows, key=lambda row: f"{row[0]:{form}}"), form))) == rows


def test_a_row_with_no_time_stays_behind_the_one_above_it(read):
    assert [each.value for each in read("time,rms\n0,1\n20,3\nsoon,4\n10,2\n30,5\n")] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("kind", CLOCKS)
def test_rows_from_a_clock_that_was_set_keep_their_order(tmp_path, kind):
    (path := tmp_path / "a.csv").write_text(table(CLOCKS[kind]))
    with open_trend(path) as trend:
        assert usable(trend) == CLOCKS[kind]
        assert (
            "taken for a clock that was set; if the rows are only out of order, give --row-order time" in trend.notes[0]
        )


def test_the_user_has_the_last_word_on_the_order(read):
    assert usable(read(table(CLOCKS["by years"]), row_order="time")) == sorted(CLOCKS["by years"])
    assert usable(read(table(UNSORTED["backlog"]), row_order="file")) == UNSORTED["backlog"]


@pytest.mark.parametrize("form", [ISO, "%d/%m/%Y %H:%M"])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    ("count", "step_h", "start"), [(240, 3, START), (200, 24, START), (60, 3, START + timedelta(20))]
)
def test_dates_with_day_and_month_swapped_stop_the_reader(read, form, zone, count, step_h, start):
    rows = [
        (at.replace(month=at.day, day=at.month) if at.day <= 12 else at, x) for at, x in record(count, step_h, start)
    ]
    with pytest.raises(InputError, match="day and month are swapped in some rows"):
        read(table(rows, form), time_zone=zone)
    with pytest.raises(InputError, match="day and month are swapped in some rows"):
        follow(table(rows, form), len(rows))


@pytest.mark.parametrize("rows_at_once", [7, 500])
@pytest.mark.parametrize("kind", ["overlap", "old download last", "three downloads"])
def test_a_followed_file_gives_no_repeats(kind, rows_at_once):
    assert list(dict.fromkeys(given := follow(table(REPEATED[kind]), rows_at_once))) == R
    assert given == sorted(given)


def test_a_followed_files_backlog_is_skipped_by_the_monitor():
    monitor, given = Monitor(Settings(), load_model()), follow(table(UNSORTED["backlog"]), 200)
    used = [row for row in given if monitor.update(Reading(row[0].timestamp(), row[1]))[0].skipped is None]
    assert (given, used) == (UNSORTED["backlog"], R[:100] + R[180:])


@pytest.mark.parametrize("kind", CLOCKS)
def test_a_followed_file_goes_on_after_its_clock_was_set(kind):
    given = follow(table(CLOCKS[kind]), 2)
    assert len(given) >= len(R) - 4
    assert given[-50:] == CLOCKS[kind][-50:]
