import pytest

from edge_pf.readers.cells.meanings import names_temperature
from edge_pf.readers.cells.names import Column
from edge_pf.readers.cells.units import temperature_scale
from edge_pf.readings import Reading


@pytest.mark.parametrize(
    "name",
    [
        *("ambient_c", "ambient", "Amb_Temp_Avg", "Ambient temperature (°C)", "Nacelle ambient temperature (°C)"),
        *("Ot_avg", "Etmp", "OutdoorTemp", "T_amb", "Tamb", "Outside temp [degF]", "WMET.EnvTmp", "Air temperature"),
        *("Außentemperatur", "Umgebungstemperatur [°C]", "wtc_AmbieTmp_mean", "Temperatura ambiente", "ambient_f"),
    ],
)
def test_the_ambient_is_found_by_name_and_is_not_the_indicator(read, name):
    assert read(f"time,{name},bearing\n0,-12.5,0\n10,,-3\n") == [Reading(0.0, 0.0, ambient=-12.5), Reading(10.0, -3.0)]


@pytest.mark.parametrize(
    "name",
    [
        *("Amb_WindSpeed_Avg", "Amb_WindDir_Abs_Avg", "Ambient humidity", "Ambient vibration", "Nacelle temperature"),
        *("Generator cooling air temp", "Outside bearing temp", "Amb_Temp_Max", "Ot_std", "External trigger"),
    ],
)
def test_other_columns_are_not_the_ambient(read, name):
    assert read(f"time,{name},rms\n0,9,1.5\n") == [Reading(0.0, 1.5)]


def test_an_ambient_that_is_the_only_number_is_still_the_indicator(read):
    assert read("time,ambient_c,weather\n0,9,fine\n") == [Reading(0.0, 9.0)]


def test_the_ambient_can_be_named_or_ignored(read):
    assert read("time,T4,bearing\n0,9,60\n", ambient_column="t4") == [Reading(0.0, 60.0, ambient=9.0)]
    assert read("time,ambient_c,bearing\n0,9,60\n", ambient_column="none") == [Reading(0.0, 60.0)]


@pytest.mark.parametrize(
    ("name", "scale", "is_temperature"),
    [
        ("generator_de_c", "°C", True),
        ("Bearing (°F)", "°F", True),
        ("Bearing degF", "°F", True),
        ("Lager ℃", "°C", True),
        ("Bearing [K]", "K", True),
        ("Gen_Bear_Temp_Avg", None, True),
        ("Lagertemperatur", None, True),
        ("Phase C", None, False),
        ("rms_c", "°C", False),
        ("rms (mm/s)", None, False),
    ],
)
def test_a_name_or_unit_tells_a_temperature(name, scale, is_temperature):
    assert (temperature_scale(Column(0, name)), names_temperature(Column(0, name))) == (scale, is_temperature)
