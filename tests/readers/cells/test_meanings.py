import pytest

from edge_pf.readers.cells.meanings import condition_of, names_vibration, part_of
from edge_pf.readers.cells.names import Column
from edge_pf.readers.cells.units import temperature_scale

CONDITIONS = {
    "rpm": "GenSpd|Gen_Speed_Avg|Ds_avg|WGEN.Spd|GENSPEED|Generator speed [1/min]|Rotordrehzahl|Vitesse génératrice"
    "|Velocidad Generador|发电机转速|発電機回転数|Drehz. Gen.|WTC_GENRPM_MEAN|GENSPD",
    "power": "Grd_Prod_Pwr_Avg|P|T01_P_avg|GenActivePW|Patv|Load (kW)|ACTIVEPOWER|Power 10min avg|Wirkleistung"
    "|Puissance active|Potencia activa|有功功率|発電機出力|WTUR_W|Pot. activa|Wirkleist.",
    "ambient": "TemOut|T_ext|T° extérieure|Lufttemperatur|Temperatura exterior|环境温度|机舱外温度|外気温度"
    "|周囲温度|AMBIENTTEMPERATURE|WNAC_ExTmp|WTC_AMBIETMP_MEAN",
    None: "GenReactivePW|P (bar)|P1|P_std|Grd_Prod_PsblePwr_Avg|Energy (kWh)|Power factor|Wind speed|Vitesse du vent"
    "|Windgeschwindigkeit|Blindleistung|Potencia reactiva|无功功率|风速|机舱温度|Oil outlet temp|text"
    "|X-axis vibration speed(mm/s)",
}
PARTS = {
    "bearing": "Gen_Bear_Temp_Avg|Db1t_avg|Generatorlager|Température palier|Temperatura rodamiento|轴承温度|ﾍﾞｱﾘﾝｸﾞ温度",
    "oil": "oil_c|Gost_avg|Getriebeöltemperatur|Température huile|Temperatura aceite|齿轮箱油温|Bearing oil temp",
    "winding": "winding_c|Statortemperatur|Température enroulement|Temperatura devanado|绕组温度|巻線温度",
    "nacelle": "Nac_Temp_Avg|Gondeltemperatur|Temperatura góndola|机舱温度|ナセル温度",
    None: "Nacelle ambient temperature|Coil temperature|power",
}


def cases(table):
    return [(name, meaning) for meaning, names in table.items() for name in names.split("|")]


@pytest.mark.parametrize(("name", "condition"), cases(CONDITIONS))
def test_a_name_tells_the_condition(name, condition):
    assert condition_of(Column(0, name)) == condition


@pytest.mark.parametrize(("name", "part"), cases(PARTS))
def test_a_name_tells_the_part(name, part):
    assert part_of(Column(0, name)) == part


def test_a_name_tells_vibration():
    names = ["HSS RMS", "Schwingung", "振动", "Bearing temp", "Power"]
    assert [names_vibration(Column(0, name)) for name in names] == [True, True, True, False, False]


@pytest.mark.parametrize(
    "name",
    ["Temp, °F (S/N: 1, LBL: brg)", "Temperature (*F) c:1", "brg_degF_avg", "BearingTempF", "Temp (F) DE", "brg_f_avg"],
)
def test_fahrenheit_is_found_anywhere_in_a_name(name):
    assert temperature_scale(Column(0, name)) == "°F"


@pytest.mark.parametrize("name", ["Temp front", "rms (filtered)", "Bearing (C1)", "degree of wear"])
def test_other_letters_are_no_scale(name):
    assert temperature_scale(Column(0, name)) is None
