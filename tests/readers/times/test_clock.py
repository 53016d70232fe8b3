from datetime import UTC, datetime
from itertools import pairwise

import pytest

from edge_pf.errors import InputError
from edge_pf.readers.times.clock import Clock

MOMENT_S = datetime(2025, 3, 14, 15, 9, 26, tzinfo=UTC).timestamp()
MIDNIGHT_S = datetime(2025, 3, 14, tzinfo=UTC).timestamp()


@pytest.fixture
def times(read):
    def times(*cells, name="time", **options):
        return [each.time_s for each in read(f"{name};rms\n" + "".join(f"{cell};1.5\n" for cell in cells), **options)]

    return times


def steps(times_s):
    return [later - earlier for earlier, later in pairwise(times_s)]


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-03-14T15:09:26Z", "2025-03-14 15:09:26", "2025-03-14T20:39:26+05:30", "2025-03-14 16:09:26 +0100"),
        *("2025-03-14 15:09:26 UTC", "2025-03-14 16:09:26 CET", "2025-03-14T16:09:26+01:00[Europe/Berlin]"),
        *("2025-03-14 15:09:26,000", "2025/3/14 15:09:26", "2025.03.14 15:09:26", "2025-03-14_15-09-26"),
        *("14.03.2025 15:09:26", "14.3.25 15:09:26", "14/03/2025 15:09:26", "14-03-2025 15:09:26"),
        *("14.3.2025 15.09.26", "15:09:26 14/03/2025", "3/14/2025 3:09:26 PM", "03/14/25, 3:09:26 p.m."),
        *("14-Mar-2025 15:09:26", "14-MAR-25 15:09:26", "March 14th, 2025 3:09:26 PM", "14. März 2025 15:09:26"),
        *("14 de marzo de 2025 15:09:26", "Fri, 14 Mar 2025 11:09:26 -0400", "Fri Mar 14 15:09:26 2025"),
        *("Fri Mar 14 2025 16:09:26 GMT+0100 (Central European Standard Time)", "Fri Mar 14 2025 10:09:26 GMT-0500"),
        *("Fri Mar 14 2025 16:09:26 GMT+0100 (Mitteleuropäische Normalzeit)", "3/14/2025, 3:09:26\u202fPM"),
        *("2025年3月14日 15:09:26", "20250314150926", "20250314T150926Z", "20250314 150926"),
        *("1741964966", "1741964966000", "1741964966000000", "1741964966000000000", "1.741964966E+09"),
    ],
)
def test_one_moment_in_many_spellings(times, cell):
    assert times(cell) == [MOMENT_S]


@pytest.mark.parametrize("cell", ["2025-03-14", "14 Mar 2025", "20250314", "3/14/2025 12:00 AM", "13.03.2025 24:00"])
def test_midnight(times, cell):
    assert times(cell) == [MIDNIGHT_S]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Date;Time", "14.03.2025;15:09:26"),
        ("Time;Date", "3:09:26 PM;3/14/2025"),
        ("Datum;Uhrzeit", "2025-03-14 00:00:00;15:09:26"),
        ("year;month;day;hour;minute;second", "2025;3;14;15;9;26"),
        ("Year;Month;Day;Time", "2025;3;14;15:09:26"),
        ("Logged", "2025-03-14 15:09:26"),
        ("Running hours;Time", "12;2025-03-14 15:09:26"),
        ("Installed;Time", "2020-01-01;1741964966"),
        ("Time (UTC+1)", "2025-03-14 16:09:26"),
        ("Time [Europe/Berlin]", "2025-03-14 16:09:26"),
        ("Time zone: Europe/Berlin\nTime", "2025-03-14 16:09:26"),
        ("Time", "2025-03-14t15:09:26z"),
        ("Date", "45730.631550926"),
        ("Date;Time", "45730;15:09:26"),
        ("Date;Time", "45730;0,631550926"),
        ("Date;Time", "20250314;150926"),
        ("Date;Time", "2025-03-14;150926"),
        ("Time;Date", "15.09.26;14.03.2025"),
        ("Date;Hour;Minute;Second", "2025-03-14;15;9;26"),
        ("Date;Timestamp", "2025-03-14;1741964966"),
    ],
)
def test_the_time_is_found_in_its_columns(times, name, cell):
    assert times(cell, name=name) == [MOMENT_S]


@pytest.mark.parametrize(
    ("name", "step_s"),
    [
        ("t", 2),
        ("time_s", 2),
        ("Time (ms)", 0.002),
        ("time [min]", 120),
        ("hours", 7200),
        ("Zeit (Std)", 7200),
        ("day", 172800),
    ],
)
def test_the_header_gives_the_unit_of_a_number(times, name, step_s):
    assert times(0, 2, name=name) == [0, step_s]


def test_a_time_of_day_with_a_dot_is_not_a_share_of_the_day(times):
    assert steps(times("14.03.2025;0.30", "14.03.2025;0.50", "14.03.2025;1.10", name="Date;Time")) == [1200, 1200]


def test_a_time_beside_the_date_that_cannot_be_read_is_not_ignored(times):
    cells = [f"2025-03-14;{600 * row}" for row in range(10)]
    with pytest.raises(InputError, match=r"Time is not a time of day.*--time-column"):
        times(*cells, name="Date;Time")
    assert steps(times(*cells, name="Date;Time", time_column="Time")) == [600] * 9


@pytest.mark.parametrize(
    ("name", "cell"), [("Time (weeks)", 1), ("Time (10 min)", 1), ("time", 250314093000), ("time", 20250314093000123)]
)
def test_a_number_in_an_unknown_unit_is_not_taken_for_seconds(times, name, cell):
    with pytest.raises(InputError, match="--time-unit"):
        times(cell, name=name)


def test_ten_digits_are_unix_time_unless_a_whole_day_of_them_reads_as_hours(times):
    assert times(*range(2025031400, 2025031424)) == [MIDNIGHT_S + 3600 * hour for hour in range(24)]
    assert steps(times(*range(2025031400, 2025061400, 600))) == [600] * 49


def test_a_date_that_settles_no_order_is_not_looked_into_for_every_row(times, monkeypatch):
    scans, texts = [], Clock._texts
    monkeypatch.setattr(Clock, "_texts", lambda clock: scans.append(1) or texts(clock))
    assert set(steps(times(*(f"05/05/2025 10:{minute:02}" for minute in range(60))))) == {60}
    assert len(scans) < 5


def test_a_table_without_a_time_names_the_options(read):
    with pytest.raises(InputError, match=r"--time-column.*--step-s"):
        read("cycle,rms\n1,1.5\n")
    assert read("cycle,rms\n2,1.5\n", time_column="cycle", time_unit="min")[0].time_s == 120
    assert [reading.time_s for reading in read("rms\n1.5\nNaN\n2\n", step_s=600)] == [0, 600, 1200]


def test_times_of_day_run_on_past_midnight(times):
    assert steps(times("23:50", "00:00", "00:10", "12:00", "23:00", "01:00")) == [600, 600, 42600, 39600, 7200]


def test_dates_that_fit_either_order_are_refused_until_it_is_given(times):
    with pytest.raises(InputError, match=r"line 2: '03/04/2025' may be .* --date-order dmy or mdy"):
        times("03/04/2025", "03/05/2025")
    assert steps(times("03/04/2025", "03/05/2025", date_order="mdy")) == [86400]
    assert steps(times("03/04/2025", "03/05/2025", date_order="dmy")) == [30 * 86400]


def test_a_date_far_down_settles_the_order(times):
    cells = [f"{day:02}/03/2025 {hour}:00" for day in range(1, 15) for hour in range(24)]
    assert set(steps(times(*cells))) == {3600}


def test_one_mistyped_date_does_not_settle_the_order(times):
    assert times("03/13/2025", "14/03/2025", "15/03/2025") == [None, MIDNIGHT_S, MIDNIGHT_S + 86400]


def test_dates_with_dots_put_the_day_first(times):
    assert steps(times("03.04.2025", "04.04.2025")) == [86400]


def test_a_short_year_comes_first_where_it_would_otherwise_change_daily(times):
    assert times("25/03/14", "25/03/15") == times("14/03/25", "15/03/25") == [MIDNIGHT_S, MIDNIGHT_S + 86400]


def test_spreadsheet_days_are_not_taken_for_seconds(times):
    with pytest.raises(InputError, match="--time-unit s or excel"):
        times(45730, 45740)
    assert times(45730, 45730.5, time_unit="excel") == [MIDNIGHT_S, MIDNIGHT_S + 43200]
    assert times(45730, 45740, name="time (s)") == times(0, 45730, 45740)[1:] == [45730, 45740]


AUTUMN = [f"26.10.2025 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]


def test_the_repeated_hour_is_told_apart_in_a_time_zone(times):
    assert steps(times(*AUTUMN, time_zone="Europe/Berlin")) == [1800] * 5
    assert steps(times(*reversed(AUTUMN), time_zone="Europe/Berlin")) == [1800] * 5
    assert steps(times("2025-03-30 01:30", "2025-03-30 03:00", time_zone="Europe/Berlin")) == [1800]


@pytest.mark.parametrize(
    ("summer", "winter"),
    [("CDT", "CST"), ("EDT", "EST"), ("ADT", "AST"), ("AKDT", "AKST"), ("IST", "GMT"), ("MESZ", "MEZ")],
)
def test_a_zones_abbreviation_may_change_within_a_file(times, summer, winter):
    assert steps(times(f"11/22/2025 01:30 AM {summer}", f"11/22/2025 01:00 AM {winter}")) == [1800]
    assert steps(times(f"03/29/2025 01:30 AM {winter}", f"03/29/2025 03:00 AM {summer}")) == [1800]


def test_an_abbreviation_of_several_zones_alone_asks_for_the_zone(read, times):
    assert "--time-zone" in read("time,rms\n2025-03-14 23:09:26 CST,1\n")[0].problem
    assert times("2025-03-14 23:09:26 CST", time_zone="Asia/Shanghai") == [MOMENT_S]


@pytest.mark.parametrize("name", ["Day;Tmstamp", "day;time", "DOY;Time", "Tag;Uhrzeit"])
def test_a_day_number_with_a_time_of_day(times, name):
    assert steps(times("1;23:00", "2;01:00", "5;01:00:30", name=name)) == [7200, 3 * 86400 + 30]


def test_a_day_number_may_be_saved_as_a_float(times):
    assert steps(times("1.0;23:00", "2.0;01:00", name="Day;Tmstamp")) == [7200]


@pytest.mark.parametrize("last_day", [30, 365])
def test_day_numbers_that_begin_again_run_on(times, last_day):
    assert steps(times(f"{last_day};12:00", "1;12:00", "2;12:00", name="Day;Time")) == [86400] * 2


def test_the_repeated_hour_asks_for_the_time_zone(read):
    readings = read("time;rms\n" + "".join(f"{cell};1.5\n" for cell in AUTUMN))
    assert ["--time-zone" in (each.problem or "") for each in readings] == [False] * 3 + [True] * 2 + [False]


def test_newest_first_is_read_oldest_first(times):
    assert times(*range(5000, 0, -1)) == list(range(1, 5001))


def test_a_clock_that_was_set_back_is_not_newest_first(times):
    assert times(1000, 1010, 400, 1.8e9) == [1000, 1010, 400, 1.8e9]
    assert times(1000, 400) == [1000, 400]


@pytest.mark.parametrize(
    "cell", ["", "soon", "2025-02-30", "12345", "20250314", "2025-03-14 25:00", "0001-01-01", "31/12/9999 24:00"]
)
def test_a_bad_time_among_dates_is_one_bad_row(times, cell):
    assert times("2025-03-14", cell, "2025-03-15") == [MIDNIGHT_S, None, MIDNIGHT_S + 86400]


@pytest.mark.parametrize("cell", ["nan", "inf", "-9999", "1e300", "2025-03-14"])
def test_a_bad_time_among_seconds_is_one_bad_row(times, cell):
    assert times(0, cell, 20) == [0, None, 20]
