from datetime import datetime

import openpyxl
import pytest

from edge_pf import InputError
from edge_pf.offline.survey.log.matching import match_entries
from edge_pf.offline.survey.log.meaning import meaning_of
from edge_pf.offline.survey.log.reader import Entry, read_log
from edge_pf.offline.survey.options import SurveyOptions
from edge_pf.times import iso_time

TURBINES = ["T01", "T07", "T17"]
COLUMNS = ["generator_de_c", "generator_nde_c", "gearbox_hss_c", "main_bearing_c"]
LOGS = {
    "edp": "\ufeffTurbine_ID;Component;Timestamp;Remarks\nT07;GENERATOR_BEARING;2026-04-13T00:00:00+00:00;Damaged\n",
    "sap": "Notification\tNotif.date\tFunctional Loc.\tEquipment\tDescription\tMalfunct. start\n"
    "1001\t20.04.2026\tWF01-WTG07-GEN\t10004711\tBearing damaged\t13.04.2026\n",
    "sap with no malfunction date": "Functional Loc.;Equipment;Description;Malfunct. start;Notif.date\n"
    "NORD-T07;Generator;Lagerschaden, Geräusch;00.00.0000;13.04.2026\n",
    "sap list": "20.05.2026   Display Notifications   1\n------\n|Notif.date|Functional Loc.|Description|\n|-----|\n"
    '|13.04.2026|NORD-T07       |Gen. 6" bearing damaged|\n------\n|Notif.date|Functional Loc.|Description|\n',
    "maximo": "wonum,location,assetnum,description,reportdate\n"
    '77,WTG-07,GEN-4411,"Bearing damaged,\nsee photos",4/13/2026 12:00 AM\n',
    "sap with a country in the location": "Functional Loc.;Description of functional location;Description;Notif.date\n"
    "DE-NRD-WTG07-MKA10;Generator WTG07;Bearing damaged;13.04.2026\n",
    "maximo on db2": "SITEID,ASSET,LOCATION,DESCRIPTION,REPORTDATE\n"
    "1,17,WTG07,Generator bearing damaged,2026-04-13-00.00.00.000000\n",
    "excel serial": "location,assetnum,description,reportdate\nT7,,Generator bearing damaged,46125\n",
}


def entry(text, *cells):
    return Entry(2, 0.0, 0.0, cells, "", text)


def assert_is_the_damage(path):
    [match] = match_entries(read_log(path, SurveyOptions())[0], TURBINES, {})
    assert (match.turbine, iso_time(match.entry.time_s), match.meaning.kind) == (
        "T07",
        "2026-04-13T00:00:00Z",
        "failure",
    )
    assert match.columns_of(COLUMNS) == COLUMNS[:2]


@pytest.mark.parametrize("name", LOGS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_log_is_read_as_it_was_saved(tmp_path, name, encoding):
    (tmp_path / "log.csv").write_text(LOGS[name], encoding)
    assert_is_the_damage(tmp_path / "log.csv")


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Functional Loc.", "Description", "Notif.date"])
    book.active.append(["WF01-T07", "Generator bearing damaged", datetime(2026, 4, 13)])
    book.save(tmp_path / "log.xlsx")
    assert_is_the_damage(tmp_path / "log.xlsx")


@pytest.mark.parametrize(
    ("dates", "order", "month", "is_noted"),
    [
        ("03/04/2026", None, "03", True),
        ("03/04/2026", "dmy", "04", False),
        ("03.04.2026", None, "04", False),
        ("03/04/2026 25/04/2026", None, "04", False),
    ],
)
def test_the_order_of_dates_is_found_or_stated(tmp_path, dates, order, month, is_noted):
    (tmp_path / "log.csv").write_text("date,text\n" + "".join(f"{date},work\n" for date in dates.split()))
    entries, notes = read_log(tmp_path / "log.csv", SurveyOptions(log_date_order=order))
    assert (iso_time(entries[0].time_s)[5:7], "--log-date-order" in notes[-1]) == (month, is_noted)


@pytest.mark.parametrize(
    ("status", "end", "about", "reset"),
    [
        *(("CLOSE", "", 1, 1), ("NOCO ORAS", "", 1, 1), ("", "", 1, 1), ("NOPR", "2026-04-20", 1, 1)),
        *(("WAPPR", "", 1, 0), ("OSNO", "", 1, 0), ("CAN", "", 0, 0), ("DLFL NOCO", "", 0, 0)),
    ],
)
def test_an_open_order_resets_nothing_and_a_cancelled_one_counts_for_nothing(tmp_path, status, end, about, reset):
    rows = f"location,description,reportdate,actfinish,status\nT07,Replace main bearing,2026-04-13,{end},{status}\n"
    (tmp_path / "log.csv").write_text(rows)
    [match] = match_entries(read_log(tmp_path / "log.csv", SurveyOptions())[0], TURBINES, {})
    assert (len(match.columns_of(COLUMNS)), len(match.replaced(COLUMNS))) == (about, reset)


@pytest.mark.parametrize(("name", "clock"), [("Malf.start time", "16:30"), ("Breakdown dur.", "00:00")])
def test_a_time_of_day_in_the_next_column_belongs_to_the_date(tmp_path, name, clock):
    (tmp_path / "log.csv").write_text(f"Description;Malfunct. start;{name}\nwork;13.04.2026;16:30:00\n")
    [found], _ = read_log(tmp_path / "log.csv", SurveyOptions())
    assert iso_time(found.time_s) == f"2026-04-13T{clock}:00Z"


def test_columns_with_unknown_names_can_be_named(tmp_path):
    (tmp_path / "log.csv").write_text("kdy,kde,co\n2026-04-13,T07,work\n")
    with pytest.raises(InputError, match=r"log\.csv: .*--log-column date=NAME"):
        read_log(tmp_path / "log.csv", SurveyOptions())
    options = SurveyOptions(log_columns={"date": "kdy", "turbine": "kde", "text": "co"})
    assert [(each.turbine_cells, each.text) for each in read_log(tmp_path / "log.csv", options)[0]] == [
        (("T07",), "work")
    ]


@pytest.mark.parametrize(
    ("component", "text", "kind", "is_replacement"),
    [
        ("GENERATOR_BEARING", "Generator bearings damaged", "failure", False),
        ("GENERATOR_BEARING", "High temperature in generator bearing (replaced sensor)", "sensor", False),
        ("GENERATOR", "Refrigeration system and temperature sensors in generator replaced", "sensor", False),
        ("", "Replaced PT100 on gen DE bearing", "sensor", False),
        ("", "Generator bearing temperature sensor failure", "sensor", False),
        ("", "Generator bearing temp fault, sensor replaced", "sensor", False),
        ("", "Gen bearing damaged and replaced, new sensor fitted", "failure", True),
        ("", "Replaced generator bearing and sensor", "failure", True),
        ("", "Generator bearing replaced with seals", "failure", True),
        ("", "Generator bearing electrical fluting", "failure", False),
        ("", "Generator bearing seal replaced", "other part", False),
        ("GENERATOR", "Generator replaced", "failure", True),
        ("GENERATOR", "Electric circuit error in generator", "other part", False),
        ("GEARBOX", "Gearbox pump damaged", "cooling", False),
        ("GEARBOX", "Gearbox noise", "failure", False),
        ("GEARBOX", "Oil change", "routine", False),
        ("GEARBOX", "Oil and filter changed", "cooling", False),
        ("GEARBOX", "Breather replaced", "other part", False),
        ("", "Gearbox high speed bearing inspection, no damage found", "routine", False),
        ("", "Main bearing regreased", "routine", False),
        ("", "Main bearing worn, to be replaced", "failure", False),
        ("", "Planned replacement of generator bearings", "routine", True),
        ("", "Getriebeölwechsel", "routine", False),
        ("", "Generatorlager getauscht", "failure", True),
        ("", "Gearbox replaced after failure", "failure", True),
        ("Gearbox", "Tooth broken on the intermediate stage", "failure", False),
        ("Generator", "Door lock adjusted", "other part", False),
        ("Pitch system", "Gearbox replaced", "other part", False),
        ("", "Generator bearing no. 2 replaced", "failure", True),
        ("", "GEN BRG DE R&R", "failure", True),
        ("", "Generator bearing high temp alarm, no fault found", "routine", False),
        ("", "Gearbox vibration analysis", "routine", False),
        ("", "Gearbox oil temperature high", "cooling", False),
        ("", "Pitch bearing replaced", "other part", False),
        ("", "Yaw gearbox replaced", "other part", False),
        ("", "Generator fan bearing replaced", "cooling", False),
        ("HYDRAULIC_GROUP", "Oil leakage in Hub", "other part", False),
        ("", "Main bearing PM", "routine", False),
        ("", "Annual inspection of generator bearings for wear", "routine", False),
        ("Main bearing", "Metal particles in grease", "failure", False),
        ("", "Generator bearing failure confirmed by vibration sensor", "failure", False),
        ("", "Generator bearing temperature alarm caused by faulty sensor", "sensor", False),
        ("TRANSFORMER", "High temperature transformer", "other part", False),
    ],
)
def test_what_an_entry_says(component, text, kind, is_replacement):
    meaning = meaning_of(component, text)
    assert (meaning.kind, meaning.is_replacement) == (kind, is_replacement)


@pytest.mark.parametrize(
    ("text", "about", "reset"),
    [
        ("Generator NDE bearing replaced", [1], [1]),
        ("Replaced generator DE bearing", [0], [0]),
        ("Generator DE and NDE bearings replaced", [0, 1], [0, 1]),
        ("DE bearing replaced", [0], [0]),
        ("Rodamiento de generador sustituido", [0, 1], [0, 1]),
        ("HSS bearing spalled", [2], []),
        ("Gearbox IMS bearing replaced", [], []),
        ("Gearbox HSS bearing, generator side, replaced", [2], [2]),
        ("Generator bearing damaged, gearbox checked", [0, 1], []),
        ("Rotor bearing replaced", [3], [3]),
        ("Bearing replaced", [0, 1, 2, 3], []),
    ],
)
def test_an_entry_is_matched_to_its_bearings(text, about, reset):
    [match] = match_entries([entry(text, "T07")], TURBINES, {})
    assert match.columns_of(COLUMNS) == [COLUMNS[index] for index in about]
    assert match.replaced(COLUMNS) == [COLUMNS[index] for index in reset]


@pytest.mark.parametrize(
    ("cell", "turbines", "turbine", "is_unclear"),
    [
        ("T07", ["edp_T07", "plant_07", "T70"], "edp_T07", False),
        ("T09", ["edp_T07", "plant_09"], None, False),
        ("WF01-WTG07-MDK10", TURBINES, "T07", True),
        ("WF07-WTG03", ["7", "3"], "3", True),
        ("LHB/R80711/GEN", ["engie_R80711", "engie_R80721"], "engie_R80711", False),
        ("T01", ["north_T01", "south_T01"], None, True),
        ("SOUTH-WEA-T01", ["north_T01", "south_T01"], "south_T01", False),
        ("Substation", TURBINES, None, False),
    ],
)
def test_an_entry_is_matched_to_its_turbine(cell, turbines, turbine, is_unclear):
    [match] = match_entries([entry("Gearbox replaced", cell)], turbines, {})
    assert (match.turbine, match.caveat is not None) == (turbine, is_unclear)


def test_aliases_name_a_turbine_and_a_component():
    [match] = match_entries([entry("Bearing replaced", "Anna-MKA10")], TURBINES, {"anna": "T17", "MKA10": "generator"})
    assert (match.turbine, match.replaced(COLUMNS)) == ("T17", COLUMNS[:2])
    with pytest.raises(InputError, match="no such turbine"):
        match_entries([], TURBINES, {"anna": "T99"})
