import pytest

from edge_pf.errors import InputError
from edge_pf.readers import Row, TableOptions, column_names, read_columns, read_trend
from edge_pf.readings import Reading


@pytest.mark.parametrize(
    "header",
    ["kurtosis,rms", "Peak (g),RMS (g)", "rms_velocity,rms_g", "HSS peak,HSS RMS", "id,anything", "oil level,level"],
)
def test_the_only_or_obvious_column_is_the_indicator(read, header):
    assert read(f"time,{header},comment\n0,9,1.5,fine\n") == [Reading(0.0, 1.5)]


@pytest.mark.parametrize("header", ["peak,kurtosis", "rms_x,rms_y"])
def test_otherwise_the_choices_are_named(read, header):
    with pytest.raises(InputError, match="--column .* from '{}', '{}'$".format(*header.split(","))):
        read(f"time,{header}\n0,9,1.5\n")


@pytest.mark.parametrize("name", ["Crest Factor [-]", "crest factor", "CREST_FACTOR", "3"])
def test_a_column_is_named_in_any_case_without_its_unit_or_by_number(read, name):
    assert read("time,rms,Crest Factor [-]\n0,9,1.5\n", column=name)[0].value == 1.5


def test_columns_of_one_name_are_told_apart_by_their_group(read):
    text = ",HSS,,IMS,\ntime,peak,rms,peak,rms\n0,1,2,3,4\n"
    assert read(text, column="IMS rms")[0].value == 4
    with pytest.raises(InputError, match="by its number: 3 or 5"):
        read(text, column="rms")


def test_a_wrong_column_lists_the_right_ones(read):
    with pytest.raises(InputError, match=r"trend.csv: no column 'rsm'; there are 'time', 'rms'"):
        read("time,rms\n0,1\n", column="rsm")


@pytest.mark.parametrize("names", ["rpm,power", "Generator speed,Active Power (kW)", "Drehzahl [1/min],P_kW"])
def test_speed_and_power_are_found_by_name(read, names):
    text = f"time,Wind speed (m/s),Reactive power,{names},rms\n0,9,9,1500,800,1.5\n1,9,9,-9999,,1.5\n"
    assert read(text) == [Reading(0.0, 1.5, rpm=1500.0, power=800.0), Reading(1.0, 1.5)]


@pytest.mark.parametrize(
    "names",
    [
        "Fan rpm,Generator rpm,Pump power,Grid active power",
        "Rotor rpm,Speed (r/min),Theoretical power (kW),Wind turbine power (kW)",
        "Max rpm,Shaft speed,Power (%),Active power 10 min avg (kW)",
    ],
)
def test_the_drivetrains_speed_and_power_are_chosen_from_several(read, names):
    assert read(f"time,{names},rms\n0,1,1500,2,800,1.5\n") == [Reading(0.0, 1.5, rpm=1500.0, power=800.0)]


def test_speed_and_power_can_be_named_or_ignored(read):
    readings = read("time,n,power,rms\n0,1500,800,1.5\n", rpm_column="n", power_column="none")
    assert readings == [Reading(0.0, 1.5, rpm=1500.0)]


def test_a_defect_column_is_passed_on(read):
    assert [each.defect for each in read("time,rms,defect\n0,1,\n1,1,outer\n2,1,x\n")] == [None, "outer", None]


@pytest.mark.parametrize(
    "cell", ["", "NaN", "-inf", "#N/A", "#DIV/0!", "-9999", "-999.0", "9.9E+37", "1e999", "about 2", "1_0", "1.2.3"]
)
def test_a_bad_value_is_a_reading_with_the_reason(read, cell):
    _, bad, good = read(f"time,rms\n0,1.5\n10,{cell}\n20,1e6\n")
    assert (bad.time_s, bad.value, good) == (10, None, Reading(20.0, 1e6))
    assert bad.problem.startswith("rms is ")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1 234,5", "1'234.5", "−1,5e-1", ",5", "１．５"], [1234.5, 1234.5, -0.15, 0.5, 1.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["0,5", "1.234", "1.25"], [0.5, None, 1.25]),
        (["0"] * 50 + ["1,234", "1,25"], [0] * 50 + [1.234, 1.25]),
    ],
)
def test_decimals_and_thousands_are_told_apart(read, cells, values):
    text = "time\trms\n" + "".join(f"{row}\t{cell}\n" for row, cell in enumerate(cells))
    assert [reading.value for reading in read(text)] == values


def test_cells_in_another_unit_are_converted_or_skipped(read):
    readings = read("time,rms (mm/s),power\n0,900 µm/s,950 W\n1,2 g,1.2 MW\n2,-9999 µm/s,800 kW\n")
    assert [(each.value, each.power) for each in readings] == [(0.9, 0.95), (None, 1200), (None, 800)]
    assert readings[1].problem == "rms (mm/s) is in g, not in mm/s"


@pytest.mark.parametrize("unit", [" mm/sec", "degC", " K", " counts", " mm/s RMS", "\u00a0in/s", " U/min"])
def test_what_follows_the_number_in_every_cell_is_its_unit(read, unit):
    text = "time;x\n" + "".join(f"{row};{row},5{unit}\n" for row in range(9)) + "9;3 errors\n"
    assert [each.value for each in read(text)] == [row + 0.5 for row in range(9)] + [None]


def test_the_ambient_is_given_in_the_indicators_scale(read):
    assert read("time,bearing (°F),ambient (°C)\n0,140,-40\n1,140,10\n")[1].ambient == 50
    assert read("time,bearing,ambient\n0,60 °C,50 °F\n")[0].ambient == 10


def test_the_users_own_placeholders_count_in_every_column(read):
    [reading] = read("time,rms,rpm\n0,7999,-1\n", missing=[7999, -1])
    assert reading == Reading(0.0, None, problem="rms is missing: '7999'")


def test_another_column_shows_the_decimal_mark(read):
    assert read("time;rms;rpm\n0;0,5;1.500\n") == [Reading(0.0, 0.5, rpm=1500.0)]
    assert read('time,rms,rpm\n0,0.5,"1,500"\n') == [Reading(0.0, 0.5, rpm=1500.0)]


def test_a_comma_that_could_be_either_is_refused_until_it_is_given(read):
    text = "time\trms\n0\t1,234\n"
    with pytest.raises(InputError, match=r"line 2: '1,234' in rms .* --decimal comma or point"):
        read(text)
    assert [read(text, decimal=mark)[0].value for mark in ("comma", "point")] == [1.234, 1234]


@pytest.mark.parametrize(
    "options",
    [{"column": 2}, {"date_order": "dym"}, {"time_zone": "Mars/Olympus"}, {"encoding": "zip"}, {"step_s": 0}],
)
def test_wrong_options_are_refused(options):
    with pytest.raises(InputError, match=str(*options.values())):
        TableOptions(**options)


def test_several_columns_are_read_by_name(tmp_path):
    path = tmp_path / "currents.csv"
    path.write_text("t;I_ds (A);I_qs (A)\n0;1,5;-2\n0,0001;;3\n")
    assert column_names(path) == ["t", "I_ds (A)", "I_qs (A)"]
    assert list(read_columns(path, ["iqs", "ids"])) == [
        Row(0.0, (-2.0, 1.5), None),
        Row(0.0001, (3.0, None), "I_ds (A) is empty"),
    ]


def test_a_real_export_with_units_and_month_names(real_data):
    path = real_data / "formats/paderborn_temperature.csv"
    readings = list(read_trend(path, TableOptions(column="Mean Abs. Temp. T1")))
    assert len(readings) == len(path.read_text().splitlines()) - 1
    assert readings[0] == Reading(1637579192.0, 20.97022914225)
    assert not any(reading.problem for reading in readings)
