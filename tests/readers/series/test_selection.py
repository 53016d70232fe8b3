"""Several series in one table are never blended, and an ordinary table is never taken for several."""

import json
import random
from io import BytesIO

import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, TrendFollower, open_trend, read_columns
from edge_pf.readers.trend import open_trends, read_indicators
from edge_pf.readings import Reading

ROWS = range(40)


def level(row, healthy):
    return round(healthy * random.Random(row * healthy).gauss(1, 0.03), 3)


def long_table(name, labels, *, stacked=False, offset_s=0, newest_first=False):
    rows = [
        (600 * row + offset_s * index, index, f"{label},{600 * row + offset_s * index},{level(row, 2 + index)}\n")
        for index, label in enumerate(labels)
        for row in ROWS
    ]
    lines = [line for *_, line in (rows if stacked else sorted(rows))]
    return f"{name},time,value\n" + "".join(lines[::-1] if newest_first else lines)


def follow(content, **options):
    """With a restart after every reading."""
    state, readings = None, []
    while True:
        follower = TrendFollower("log", TableOptions(**options), state)
        if (reading := next(follower.read(BytesIO(content.encode())), None)) is None:
            return readings
        readings.append(reading)
        state = json.loads(json.dumps(follower.save()))


@pytest.mark.parametrize(
    "shape",
    [{}, {"stacked": True}, {"offset_s": 100}, {"offset_s": 100, "stacked": True}, {"newest_first": True}],
    ids=str,
)
@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Wind_turbine_name", ["T01", "T02"]),
        ("TurbID", ["1", "2", "3"]),
        ("SensorID", ["1001", "1002"]),
        ("_field", ["rms", "peak"]),
        ("id", ["a1", "b2"]),
        ("Point", ["1H", "1V", "1A"]),
        ("Kennung", ["Nord", "Süd"]),
    ],
)
def test_several_series_stop_the_reader_until_one_is_chosen(read, name, labels, shape):
    text = long_table(name, labels, **shape)
    with pytest.raises(InputError, match=f"several series: {name} is .*'{labels[1]}'.* --where {name}="):
        read(text)
    expected = [Reading(600.0 * row + shape.get("offset_s", 0), level(row, 3)) for row in ROWS]
    assert read(text, where={name.upper(): labels[1].lower()}) == expected


def test_numbers_under_any_name_are_labels_if_each_time_has_them_all(read):
    with pytest.raises(InputError, match="several series: K is '7', '8'"):
        read(long_table("K", [7, 8]))


@pytest.mark.parametrize(("every", "offset_s", "healthy"), [(4, 100, 60), (1, 100, 2), (1, 300, 60)])
def test_labels_of_any_name_are_series_if_they_keep_their_own_beat_or_level(read, every, offset_s, healthy):
    rows = [(600 * n, "x", level(n, 2)) for n in ROWS] + [
        (600 * n + offset_s, "y", level(n + 1, healthy)) for n in ROWS[::every]
    ]
    text = "time,art,wert\n" + "".join("{},{},{}\n".format(*row) for row in sorted(rows))
    with pytest.raises(InputError, match="several series: art is 'x', 'y'"):
        read(text)
    assert len(read(text, where="art=*")) == len(follow(text, where="art=*")) == len(rows)


def test_a_label_for_each_spike_is_not_a_series(read):
    spikes = random.Random(0).sample(range(400), 30)
    text = "time,remark2,kind,rms\n" + "".join(
        f"{n},,{'peak,9' if n in spikes else f'calm,{level(n, 2)}'}\n" for n in range(400)
    )
    assert len(read(text)) == 400


def test_turbines_are_several_series_even_one_after_the_other(read):
    with pytest.raises(InputError, match="several series"):
        read(long_table("turbine", ["T01", "T02"], stacked=True, offset_s=100_000))
    assert len(read(long_table("sensor", ["old", "new"], stacked=True, offset_s=100_000))) == 80


def test_a_second_key_is_asked_for_in_its_turn(read):
    text = "a,b,time,value\n" + "".join(
        f"{a},{b},{row},{ord(a) + ord(b)}\n" for row in ROWS for a in "px" for b in "kv"
    )
    with pytest.raises(InputError, match="a is 'p', 'x'"):
        read(text)
    with pytest.raises(InputError, match="b is 'k', 'v'"):
        read(text, where="a=p")
    assert len(read(text, where=["a=p", "b=v"])) == 40


COLUMNS = {
    "status": lambda row: ["OK", "Warning"][row % 2],
    "comment": lambda row: ["", "greased", "checked"][row % 3],
    "id": lambda row: row,
    "ID": lambda row: row % 8,
    "scan_id": lambda row: f"x{row}",
    "record": lambda row: row % 2,
    "weather": lambda row: random.Random(row).choice(["sun", "rain", "fog"]),
    "wind direction": lambda row: random.Random(row).choice("NESW"),
    "machine": lambda row: ["running", "stopped"][row // 5 % 2],
    "turbine": lambda row: "T0" if row == 30 else ["T07", "t07"][row % 2],
    "tag": lambda row: "greased" if row % 10 == 0 else "inspected" if row % 10 == 5 else "",
    "Sensor 2": lambda row: 60 + row % 3,
    "bearing": lambda row: 60 + row % 2,
    "operator name": lambda row: ["Ann", "Bo"][row % 2],
    "source file": lambda row: f"part{row // 20}.csv",
}


@pytest.mark.parametrize("name", COLUMNS)
@pytest.mark.parametrize(
    "rows", [ROWS, [*ROWS[:30], *ROWS[20:]], [*ROWS[20:], *ROWS[:20]]], ids=["plain", "overlap", "unsorted"]
)
def test_other_columns_are_not_series(read, name, rows):
    text = f"time,{name},rms\n" + "".join(f"{600 * row},{COLUMNS[name](row)},{level(row, 2)}\n" for row in rows)
    assert [each.value for each in read(text) if not each.problem] == [level(row, 2) for row in ROWS]


def test_times_that_are_only_rounded_are_not_series(read):
    rng = random.Random(0)
    text = "time,count,yaw,rms\n" + "".join(f"{n // 3},{n % 3},{rng.randrange(12)},{level(n, 2)}\n" for n in range(300))
    assert len(read(text)) == 300


def test_a_label_that_no_row_has_lists_those_there_are(read):
    with pytest.raises(InputError, match="no row has 'T3' in wtg; there are 'T1', 'T2'"):
        read(long_table("wtg", ["T1", "T2"]), where="wtg=T3")


TAGS = {
    "T2.Brg.Temp_C": 60,
    "T1.Gen.Speed": 1,
    "T2.Gen.Speed": 1500,
    "T2.Wind.Speed": 9,
    "T2.Power.Value": 800,
    "T2.Ambient_F": 50,
}


def historian(stacked=False):
    rows = [
        (row, f"{600 * row + index},{tag},{value + row}\n")
        for index, (tag, value) in enumerate(TAGS.items())
        for row in range(3)
    ]
    return "time,tag,value\n" + "".join(
        line for _, line in (rows if stacked else sorted(rows, key=lambda each: each[0]))
    )


def test_in_a_long_table_the_conditions_are_other_tags_of_the_same_machine(read):
    expected = [Reading(600.0 * n, 60.0 + n, 1500.0 + n, 800.0 + n, ambient=round(10 + n / 1.8, 6)) for n in range(3)]
    assert read(historian(), where="tag=T2.Brg.Temp_C") == expected
    assert read(historian(stacked=True), where="tag=T2.Brg.Temp_C") == expected
    assert follow(historian(), where="tag=T2.Brg.Temp_C") == expected


def test_a_tag_can_be_named_or_ignored(read):
    options = {"where": "tag=T2.Brg.Temp_C", "power_column": "none", "ambient_column": "none"}
    assert read(historian(), rpm_column="T1.Gen.Speed", **options)[0] == Reading(0.0, 60.0, 1.0)
    assert follow(historian(), rpm_column="T1.Gen.Speed", **options)[0] == Reading(0.0, 60.0, 1.0)
    with pytest.raises(InputError, match=r"no column or tag 'n'; there are 'T1.Gen.Speed'"):
        read(historian(), rpm_column="n", **options)


def test_a_condition_that_is_hours_old_or_bad_says_nothing(read):
    text = "time,tag,value,quality\n0,rpm,1500,Good\n0,rms,1,Good\n9000,rpm,0,Bad\n9000,rms,2,Good\n"
    assert [each.rpm for each in read(text, where="tag=rms")] == [1500, None]


def test_conditions_follow_a_clock_that_was_set_back(read):
    times_s = [*range(6000, 12_000, 600), *range(6100, 18_000, 600)]
    text = "time,tag,value\n" + "".join(f"{t},rms,{n + 1}\n{t},rpm,{n + 1}\n" for n, t in enumerate(times_s))
    assert [(each.value, each.rpm) for each in read(text, where="tag=rms")] == [(n, n) for n in range(1, 31)]


def test_the_trend_knows_its_name_and_unit(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,tag,value,unit\n0,HSS,140,degF\n0,outdoor temp,10,°C\n0,x,2,mm/s\n")
    with open_trend(path, TableOptions(where="tag=HSS")) as trend:
        assert (trend.name, trend.unit, trend.is_temperature, trend.has_ambient) == ("HSS", "°F", True, True)
        assert list(trend) == list(trend) == [Reading(0.0, 140.0, ambient=50.0)]
    with open_trends(path, each="tag") as trends:
        assert trends.labels() == ["HSS", "x"]
        assert not trends.read("x").is_temperature


def test_winccs_own_marks_are_no_tags(read):
    text = '"VarName";"TimeString";"VarValue"\n"rms";0;1,5\n"$RT_OFF$";5;0\n"$RT_OFF$";6;0\n"rms";10;2,5\n'
    assert read(text) == [Reading(0.0, 1.5), Reading(10.0, 2.5)]


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("Temp Time;Temp ValueY;vRMS Time;vRMS ValueY;Power Time;Power ValueY", "vRMS ValueY"),
        ("Time;temp;Time;rms;Time;power", "rms"),
        ("Timestamp;temp;Timestamp.1;rms;Timestamp.2;power", None),
    ],
)
def test_each_tag_is_read_with_its_own_time(read, header, column):
    text = f"{header}\n0;60;100;1,5;0;700\n10;61;700;2,5;90;800\n20;62;;;690;900\n"
    assert read(text, column=column) == [Reading(100.0, 1.5, power=800.0), Reading(700.0, 2.5, power=900.0)]
    assert [(each.time_s, each.value) for each in follow(text, column=column)] == [(100, 1.5), (700, 2.5)]


@pytest.mark.parametrize(
    "header", ["Time;peak;Upload time;rms", "Start time;peak;End time;rms", "Time;peak;rms time;rms"]
)
def test_a_second_time_of_the_same_row_is_not_a_tags(read, header):
    assert read(f"{header}\n0;9;5;1,5\n") == [Reading(0.0, 1.5)]


def test_other_readers_keep_to_the_series_too(tmp_path):
    (path := tmp_path / "a.csv").write_text(long_table("wtg", ["T1", "T2"]))
    options, values = TableOptions(where="wtg=T2"), [level(row, 3) for row in ROWS]
    assert [row.values[0] for row in read_columns(path, ["value"], options)] == values
    assert read_indicators(path, options) == {"value": values}
    with pytest.raises(InputError, match="several series"):
        read_indicators(path, TableOptions())


def test_a_followed_file_with_several_series_is_refused_until_one_is_chosen():
    text = long_table("wtg", ["T1", "T2"])
    with pytest.raises(InputError, match="log: it holds several series"):
        follow(text)
    assert [each.value for each in follow(text, where="wtg=T2")] == [level(row, 3) for row in ROWS]


def test_a_second_series_that_starts_later_is_a_problem_and_the_first_goes_on():
    follower, content = TrendFollower("log", TableOptions()), b"time,sensor,rms\n0,a,1\n10,a,1\n"
    assert (len(list(follower.read(BytesIO(content)))), follower.problem) == (2, None)
    assert list(follower.read(BytesIO(content + b"15,b,9\n20,a,2\n25,b,9\n"))) == [Reading(20.0, 2.0)]
    assert "log: it holds several series: sensor is 'a', 'b'" in follower.problem


def test_a_where_that_selects_nothing_yet_is_a_problem():
    follower, content = TrendFollower("log", TableOptions(where="tag=rms")), b"time,tag,value\n0,power,1\n"
    assert list(follower.read(BytesIO(content))) == []
    assert "no row has 'rms' in tag; there are 'power'" in follower.problem
    assert list(follower.read(BytesIO(content + b"0,rms,2\n"))) == [Reading(0.0, 2.0, power=1.0)]
    assert (follower.problem, follower.conditions) == (None, {"power"})
