import pytest

from edge_pf.readers import open_trend
from edge_pf.readers.cells.quality import Quality, names_quality


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        (
            "Quality",
            ["Good", "OK", "Good (Non-Specific)", "GoodLocalOverride", "", None],
            ["Bad", "Comm Fail", "STALE"],
        ),
        ("quality", ["good"], ["Bad_NotConnected", "UncertainLastUsableValue", "I/O Timeout", "Questionable"]),
        ("q", [True, "TRUE"], [False, "false"]),
        ("Quality", [192, "216", "0xC0", "192.0"], [0, 8, 24, "64", 0x54, 516]),
        ("Quality", [128], [0, 0x4C]),
        ("Quality", [0, 0x00960000], [0x80000000, "0x808C0000", 0x40900000, -2147483648]),
        ("QC flag", [0], [1, 16]),
        ("Quality", [1], [0]),
        ("Quality", [100, 84, 97], [0]),
        ("Validity", [1, "yes"], [0, "no"]),
        ("IsBad", [0, False], [1, True]),
        ("StatusCode", [0, "Good", 3], ["0x80310000", "BadSensorFailure"]),
        ("Status", [192], [0, 24]),
        ("Status", [1, 0, 7, "Fault", "Error", "stopped", False], ["Bad", "Uncertain"]),
    ],
)
def test_marks_are_judged_by_their_name_and_their_usual_code(name, good, bad):
    quality = Quality(name)
    assert names_quality(name)
    assert not any(quality.is_bad(mark) for mark in good[:1] * 5 + good)
    assert all(quality.is_bad(mark) for mark in bad)


@pytest.mark.parametrize("name", ["Power quality", "linkquality", "Link quality", "valid_from", "rms", "Q factor"])
def test_other_names_are_not_marks(name):
    assert not names_quality(name)


def values(read, header, *rows, **options):
    text = f"time,{header}\n" + "".join(f"{time_s},{row}\n" for time_s, row in enumerate(rows))
    return [each.value for each in read(text, **options)]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Quality", "Good", "Bad"),
        ("OPC Quality", 192, 0),
        ("Validity", 1, 0),
        ("x_q", "true", "false"),
        ("Status", "OK", "Bad"),
    ],
)
def test_a_row_that_is_marked_bad_has_no_value_even_as_the_first(read, name, good, bad):
    assert values(read, f"x,{name}", f"25,{bad}", f"1,{good}", f"2,{good}") == [None, 1, 2]
    assert values(read, f"x,{name}", f"25,{bad}", f"1,{good}", column="x", quality_column="none") == [25, 1]


@pytest.mark.parametrize("header", ["a,a quality,b,b quality", "a,Quality,b,Quality", "a,Quality,b,Quality.1"])
def test_each_value_has_its_own_mark(read, header):
    assert values(read, header, "1,Bad,2,Good", "3,Good,4,Bad", column="a") == [None, 3]
    assert values(read, header, "1,Bad,2,Good", "3,Good,4,Bad", column="b") == [2, None]


def test_a_bad_speed_is_unknown_and_the_value_stands(read):
    [reading] = read("time,rms,rpm,rpm_quality\n0,1.5,0,Bad\n")
    assert (reading.value, reading.rpm) == (1.5, None)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Status", ["Good", "Bad", "Warning"]),
        ("Status", [0, 0, 1]),
        ("Q", [0, 0, 12.5, 7]),
        ("Q_avg", [0, 0, 7]),
        ("Quality", [0, 0, 0]),
        ("Signal quality", [1, 1, 0]),
    ],
)
def test_a_machines_state_or_a_measurement_marks_nothing(read, name, cells):
    assert None not in values(read, f"rms,{name}", *(f"1,{cell}" for cell in cells))


def test_a_mark_of_any_name_can_be_named(read):
    assert values(read, "rms,err", "1,0", "9,3", quality_column="err") == [1, None]


@pytest.mark.parametrize("good", [1, 100, 128])
def test_a_record_that_starts_with_a_long_bad_period_is_not_read_upside_down(read, good):
    assert values(read, "rms,quality", *["9,0"] * 17, *[f"2,{good}"] * 13) == [None] * 17 + [2] * 13


def test_marks_of_0_and_1_are_said_to_be_a_guess_that_the_user_can_turn_round(read, tmp_path):
    rows = ["2,0"] * 19 + ["9,1"]
    assert values(read, "rms,quality", *rows) == [2] * 19 + [None]
    with open_trend(tmp_path / "trend.csv") as trend:
        assert "0 in quality is taken as good" in trend.notes[0]
        assert "--good-quality 1" in trend.notes[0]
    assert values(read, "rms,quality", *rows, good_quality=1) == [None] * 19 + [9]
