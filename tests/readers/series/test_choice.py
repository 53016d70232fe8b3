import pytest

from edge_pf.readers.cells.names import Column
from edge_pf.readers.series.choice import find_conditions, find_references


def columns(names):
    return [Column(index, name) for index, name in enumerate(names)]


def chosen(condition, value, names):
    found = find_conditions(columns(names), Column(-1, value)).get(condition)
    return found and found.name


@pytest.mark.parametrize(
    "form", ["{t}_{name}", "{name}_{t}", "{name} ({t})", "Farm.{t}.{name}", "{name} [{t}]", "{t} {name} Avg."]
)
@pytest.mark.parametrize(
    "turbines",
    [("WTG01", "WTG02"), ("T1", "T11"), ("North", "South"), ("1", "2"), ("A", "B"), ("1号", "2号"), ("WEA 3", "WEA 4")],
    ids=str,
)
@pytest.mark.parametrize("value", ["rms", "Bearing 1 temp"])
def test_the_power_is_that_of_the_values_own_turbine(form, turbines, value):
    powers = [form.format(t=turbine, name="Power") for turbine in turbines]
    for turbine, power in zip(turbines, powers, strict=True):
        assert chosen("power", form.format(t=turbine, name=value), powers) == power


def test_another_turbines_power_is_never_taken_but_its_air_is():
    names = ["T01_Power", "T01_Ambient"]
    assert [chosen(each, "T02_bearing", names) for each in ("power", "ambient")] == [None, "T01_Ambient"]


def test_no_power_is_guessed_for_a_value_that_names_no_turbine():
    assert chosen("power", "rms", ["T01_Power", "T02_Power"]) is None
    assert chosen("power", "rms", ["T01_Power"]) == "T01_Power"


@pytest.mark.parametrize(
    ("condition", "names"),
    [
        ("power", ["Power_min", "Power_max", "Power_std", "Power_mean"]),
        ("power", ["Power, Minimum (kW)", "Power, Standard deviation (kW)", "Power (kW)"]),
        ("power", ["有功功率最大值", "有功功率平均值"]),
        ("rpm", ["Rotor RPM", "Gen_RPM_Max", "Gen_RPM_Avg"]),
        ("rpm", ["Rs_avg", "Ds_avg"]),
        ("rpm", ["Rotordrehzahl", "Generatordrehzahl"]),
        ("rpm", ["叶轮转速", "发电机转速"]),
    ],
)
def test_the_mean_and_the_generator_come_first(condition, names):
    assert chosen(condition, "rms", names) == chosen(condition, "rms", names[::-1]) == names[-1]


@pytest.mark.parametrize(
    ("value", "references"),
    [
        ("T2 generator bearing DE temp", ["T2 winding temp", "T2 nacelle temp", "T2 generator bearing NDE temp"]),
        ("T2 gearbox bearing temp", ["T2 gearbox oil temp", "T2 nacelle temp"]),
    ],
)
def test_references_are_the_own_turbines_nearest_temperatures(value, references):
    parts = ["generator bearing DE", "generator bearing NDE", "gearbox bearing", "hydraulic oil", "gearbox oil"]
    names = [f"{t} {part} temp" for t in ("T1", "T2") for part in (*parts, "winding", "nacelle", "ambient")]
    table = columns(["T2 gearbox oil pressure", "T2 winding temp max", *names])
    [own] = [column for column in table if column.name == value]
    assert [column.name for column in find_references(table, own)] == references
