"""The right columns of loggers' and SCADA systems' tables, and what the user is told about them."""

import random
from io import BytesIO

import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, TrendFollower, open_trend
from edge_pf.readers.trend import columns_taken
from edge_pf.readings import Reading
from edge_pf.times import iso_time

LOGGER = """Model,"X1"
CH,Signal name,Input
CH1,"Bearing",TEMP
CH2,"Ambient",TEMP
CH3,"Load",DC
Data
Number,Date,Time,us,CH1,CH2,CH3
NO.,Date,Time,us,degC,degC,kW
1,1970/1/1,00:00:00,0,+  60.5,-   1.5,+   900
"""


@pytest.fixture
def advice(tmp_path):
    def advice(content, is_temperature=True, **options):
        (path := tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_trend(path, TableOptions(**options)) as trend:
            return trend.advice(is_temperature)

    return advice


def test_the_line_names_each_column_and_its_unit(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,brg (°F),GenRpm,ambient,oil_c\n0,140,1500,50,50\n")
    options = TableOptions(column="brg", reference_columns=["oil"])
    line = "value: brg (°F); speed: GenRpm (rpm); power: none; ambient: ambient (no unit); references: oil_c (°C)"
    follower = TrendFollower("log", options)
    assert follower.taken is None
    list(follower.read(BytesIO(path.read_bytes())))
    assert str(columns_taken(path, options)) == str(follower.taken) == line


def test_the_upper_header_row_says_whose_power_it_is(read):
    text = ",T01,T01,T02,T02\n,rms,power,rms,power\ntime,,,,\n0,1,100,2,200\n"
    assert read(text, column="T02 rms") == [Reading(0, 2, power=200)]
    assert read("time,rms,power,rms,power\n0,1,100,2,200\n", column="4") == [Reading(0, 2, power=200)]


def test_of_a_values_statistics_the_mean_is_the_value(read):
    assert read("time,rms_min,rms_max,rms_avg\n0,1,3,2\n") == [Reading(0, 2)]


def test_a_loggers_channels_are_named_above_its_table(read):
    assert read(LOGGER, column="CH1") == read(LOGGER) == [Reading(0, 60.5, power=900, ambient=-1.5)]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("时间,轴承温度,有功功率,发电机转速,环境温度", "gbk"),
        ("日時,軸受温度,発電機出力,発電機回転数,外気温度", "cp932"),
        ("時間,軸承溫度,有功功率,發電機轉速,環境溫度", "cp950"),
    ],
)
def test_known_words_show_the_encoding(read, header, encoding):
    content = f"{header}\n0,60,900,1500,5\n".encode(encoding)
    assert read(content) == read(content, column=header.split(",")[1]) == [Reading(0, 60, 1500, 900, ambient=5)]


def test_garbled_names_get_the_encoding_offered(read, advice):
    content = "time,Подшипник,Мощность\n0,60,900\n".encode("cp1251")
    with pytest.raises(InputError, match="garbled; give --encoding"):
        read(content)
    assert "--encoding" in advice(content, False, column="2")[0]
    assert advice(content, False, column="Подшипник") == []
    assert read(content, column=content.decode("cp1252").split(",")[1]) == [Reading(0, 60)]


def test_a_temperature_with_no_unit_is_said_to_be_a_guess(advice):
    assert "--unit °F" in advice("time,bearing\n0,140\n")[0]
    assert advice("time,bearing\n0,140\n", value_unit="°F") == advice("time,bearing_c\n0,60\n") == []


def test_the_ambient_is_converted_to_the_unit_that_the_user_gives(read):
    assert read("time,bearing,ambient_c\n0,140,10\n", value_unit="degF") == [Reading(0, 140, ambient=50)]


@pytest.mark.parametrize("is_long", [False, True])
def test_where_a_condition_is_not_found_the_signals_that_explain_the_value_are_named(advice, is_long):
    rng, names, lines = random.Random(0), ("bearing_c", "x1", "x2", "x3", "count"), []
    for row in range(200):
        load, air = rng.uniform(0, 2000), rng.gauss(10, 2)
        values = (30 + load / 50 + air + rng.gauss(0, 1), rng.random(), load, air, row)
        tags = [f"{600 * row},{name},{value}" for name, value in zip(names, values, strict=True)]
        lines += tags if is_long else [",".join(map(str, (600 * row, *values)))]
    text = "\n".join(["time,tag,value" if is_long else f"time,{','.join(names)}", *lines])
    options = {"where": "tag=bearing_c"} if is_long else {"column": "bearing_c"}
    of_load, of_air = advice(text, **options)
    assert all(words in of_load for words in ("follows 'x2' (r = 0.98);", "--power-column"))
    assert all(words in of_air for words in ("follows 'x3' (r = 0.", "--ambient-column"))
    assert advice(text, power_column="x2", ambient_column="x3", **options) == []


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-04 오후 1:05:09",
        "2026. 3. 4. 오후 1:05:09",
        "2026/3/4 下午1:05:09",
        "2026-3-4 13:5:9:000",
        "2026-03-04\u00a0오후\u00a01:05:09",
    ],
)
def test_asian_and_unpadded_times_are_read(read, cell):
    assert iso_time(read(f"time,rms\n{cell},1\n")[0].time_s) == "2026-03-04T13:05:09Z"


def test_thousands_that_come_after_the_first_rows_are_read(read):
    cells = ["135.7"] * 40 + ['"1,021"', '"1,836.3"']
    text = "time,rms,power\n" + "".join(f"{row},1,{cell}\n" for row, cell in enumerate(cells))
    assert [each.power for each in read(text)[-2:]] == [1021, 1836.3]


@pytest.mark.parametrize(("before", "power"), [("935.7", 1021), ("9.7", None), ("1935.7", None)])
def test_a_comma_sets_off_thousands_in_a_column_that_reaches_the_hundreds(read, before, power):
    assert read(f'time,rms,power\n0,1,{before}\n1,1,"1,021"\n')[-1].power == power


@pytest.mark.parametrize("cell", ["1.4-", "(1.4)"])
def test_a_minus_may_follow_its_number_or_be_brackets(read, cell):
    assert read(f"time,temp,ambient\n0,50,{cell}\n")[0].ambient == -1.4


@pytest.mark.parametrize(
    ("cell", "notes"), [("9oo", ["some rows have no power, as power is not a number: '9oo'"]), ("", []), ("n/a", [])]
)
def test_a_condition_that_cannot_be_read_is_told(tmp_path, cell, notes):
    (path := tmp_path / "a.csv").write_text(f"time,rms,power\n0,1,900\n1,1,{cell}\n")
    with open_trend(path) as trend:
        assert trend.notes == notes


@pytest.mark.parametrize(("last", "power"), [("1,5", 1461), ("1.5", 1.461)])
def test_a_late_number_shows_whether_a_point_sets_off_thousands(read, last, power):
    text = "time;rms;power\n" + "".join(f"{row};1;538\n" for row in range(40)) + f"40;1;1.461\n41;{last};9\n"
    assert read(text)[40].power == power


def test_a_point_among_whole_hundreds_is_not_guessed(read):
    text = "time;rms;power\n0;1;538\n1;1;1.461\n"
    with pytest.raises(InputError, match="may have decimals or thousands; give --decimal"):
        read(text)
    assert read(text, decimal="comma")[1].power == 1461


@pytest.mark.parametrize(("cell", "power"), [(65531, -5), (4294967291, -5), (-999.9000244140625, None)])
def test_a_power_that_is_not_what_it_seems_is_put_right(read, cell, power):
    rows = [f"2026-01-01 {n // 60:02}:{n % 60:02},1,{cell if n == 200 else 900}\n" for n in range(300)]
    assert [each.power for each in read("time,rms,power\n" + "".join(rows))] == [900] * 200 + [power] + [900] * 99
