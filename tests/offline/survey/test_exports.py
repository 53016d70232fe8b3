import gzip
import json
from pathlib import Path

import pytest

from edge_pf import InputError, Monitor, survey
from edge_pf.cli import main
from edge_pf.offline.survey.exports.bearings import choose_bearings
from edge_pf.offline.survey.exports.turbines import turbines_of_files
from edge_pf.offline.survey.options import SurveyOptions
from edge_pf.readers import TableOptions
from edge_pf.readers.cells.names import Column
from edge_pf.readers.files.table import Table
from tests.support.farms import BEARINGS, COLUMNS, START_S, save, turbine_rows

FARM = {"T01": turbine_rows(), "T02": turbine_rows(seed=1, onset_day=18)}


def a_file_each(folder):
    for name, rows in FARM.items():
        save(folder / f"{name}.csv", rows)


def monthly_files_that_overlap(folder):
    for name, rows in FARM.items():
        save(folder / f"{name}_2026-01.csv", rows[: 31 * 24 + 5])
        save(folder / f"{name}_2026-02.csv", rows[31 * 24 :])


def a_folder_each(folder):
    for name, rows in FARM.items():
        save(folder / name / "January.csv", rows[: 31 * 24])
        save(folder / name / "February.csv", rows[31 * 24 :])


def a_turbine_column(folder, column="Wind_turbine_name"):
    rows = [{column: name} | row for name, rows in FARM.items() for row in rows]
    save(folder / "farm.csv", sorted(rows, key=lambda row: row["time"]))


def a_turbine_column_with_an_odd_name(folder):
    a_turbine_column(folder, "Quelle")


def monthly_files_of_the_farm(folder):
    for month in ("2026-01", "2026-02"):
        rows = [{"Site": "North", "Turbine": name} | row for name, rows in FARM.items() for row in rows]
        save(folder / f"{month}.csv", [row for row in rows if row["time"].startswith(month)])


def columns_for_each_turbine(folder):
    rows = [
        {"time": both[0]["time"]} | {f"{n}_{c}": row[c] for n, row in zip(FARM, both, strict=True) for c in COLUMNS}
        for both in zip(*FARM.values(), strict=True)
    ]
    save(folder / "farm.csv", rows)


def a_row_for_each_tag(folder):
    cells = [(row, name, column) for name, rows in FARM.items() for row in rows for column in COLUMNS]
    save(folder / "farm.csv", [{"time": row["time"], "tag": f"{n}.{c}", "value": row[c]} for row, n, c in cells])


def a_turbine_and_a_tag_column(folder):
    cells = [(row, name, column) for name, rows in FARM.items() for row in rows for column in COLUMNS]
    save(folder / "farm.csv", [{"time": r["time"], "turbine": n, "signal": c, "value": r[c]} for r, n, c in cells])


def german_newest_first_and_packed(folder):
    for name, rows in FARM.items():
        lines = [";".join(["Zeit", *COLUMNS])]
        for row in reversed(rows):
            time = f"{row['time'][8:10]}.{row['time'][5:7]}.2026 {row['time'][11:16]}"
            lines.append(";".join([time, *(str(row[column]).replace(".", ",") for column in COLUMNS)]))
        (folder / f"{name}.csv.gz").write_bytes(gzip.compress("\r\n".join(lines).encode()))


def outcomes(found):
    return [
        (each.turbine, each.column.removeprefix(each.turbine).strip("._"), each.last, each.alarms, each.rows)
        for each in found.bearings
    ]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    a_file_each(folder := tmp_path_factory.mktemp("plain"))
    return survey(folder, jobs=1)


def test_the_worn_bearing_is_first_and_the_healthy_ones_are_ranked_by_departure(plain):
    worn, *healthy = plain.bearings
    assert (worn.name, worn.state, worn.direction) == ("T02 generator_de_c", "degrading", "rising")
    assert worn.departure > 10
    assert [each.state for each in healthy] == ["healthy"] * 3
    assert [each.departure for each in healthy] == sorted((each.departure for each in healthy), reverse=True)


@pytest.mark.parametrize(
    "layout",
    [
        monthly_files_that_overlap,
        a_folder_each,
        a_turbine_column,
        a_turbine_column_with_an_odd_name,
        monthly_files_of_the_farm,
        columns_for_each_turbine,
        a_row_for_each_tag,
        a_turbine_and_a_tag_column,
        german_newest_first_and_packed,
    ],
)
def test_every_layout_gives_the_same_reports(tmp_path, plain, layout):
    layout(tmp_path)
    found = survey(tmp_path, jobs=1)
    assert (outcomes(found), found.problems) == (outcomes(plain), [])


def test_a_wild_time_in_one_month_does_not_hide_the_next(tmp_path):
    rows = FARM["T01"]
    save(tmp_path / "T01_2026-01.csv", [*rows[: 31 * 24], rows[0] | {"time": "2099-01-01T00:00:00Z"}])
    save(tmp_path / "T01_2026-02.csv", rows[31 * 24 :])
    found = survey(tmp_path, jobs=1)
    assert [(each.rows, each.last.time_s) for each in found.bearings] == [(961, START_S + 959 * 3600)] * 2
    assert (len(found.days_of("T01")), found.data_faults) == (40, [])


def test_several_processes_give_the_same_as_one(tmp_path, plain):
    monthly_files_of_the_farm(tmp_path)
    assert outcomes(survey(tmp_path, jobs=2)) == outcomes(plain)


def test_every_report_and_alarm_is_that_of_replay(tmp_path, monkeypatch, capsys):
    rows = [dict(row) for row in FARM["T02"]]
    rows[100]["generator_de_c"], rows[300]["oil_c"], rows[301]["time"], rows[500]["rpm"] = "", "n/a", "soon", -9999
    rows[600], rows[610] = rows[610], rows[600]
    path = save(tmp_path / "T02.csv", [*rows[:700], *rows[699:]])
    replayed = []
    for column, references in (("generator_de_c", []), ("gearbox_1_c", ["--reference-column", "oil_c"])):
        main(["replay", str(path), "--json", "--quantity", "temperature", "--column", column, *references])
        replayed += map(json.loads, capsys.readouterr().out.splitlines())
    surveyed, update = [], Monitor.update

    def noting(monitor, reading):
        report, alarms = outcome = update(monitor, reading)
        surveyed.append(report.as_dict() | {"alarms": [alarm.as_dict() for alarm in alarms]})
        return outcome

    monkeypatch.setattr(Monitor, "update", noting)
    survey(path)
    assert surveyed == replayed
    assert any(line["alarms"] for line in replayed)


def test_a_file_is_gone_through_once_for_all_its_bearings(tmp_path, monkeypatch):
    columns_for_each_turbine(tmp_path)
    ends, records = [], Table.records

    def counting(table, start=None):
        yield from records(table, start)
        ends.append(table)

    monkeypatch.setattr(Table, "records", counting)
    assert len(survey(tmp_path, jobs=1).bearings) == 4
    assert len(ends) == 1


def test_bad_files_and_columns_are_reported_and_do_not_stop_the_rest(tmp_path):
    save(tmp_path / "T01.csv", [row | {"main_bearing_c": ""} for row in FARM["T01"]])
    (tmp_path / "T03.csv").write_bytes(bytes(range(256)))
    (tmp_path / "mast.csv").write_text("time,wind,direction\n2026-01-01,3,200\n2026-01-02,4,210\n")
    found = survey([tmp_path, tmp_path / "absent.csv"], jobs=1)
    assert sorted(each.column for each in found.bearings) == list(BEARINGS)
    for start in ("T03.csv: ", "mast.csv: found no bearing", "absent.csv: cannot be read", "T01.csv: T01 main_bearing"):
        assert sum(problem.startswith(str(tmp_path / start)) for problem in found.problems) == 1
    with pytest.raises(InputError, match="--include"):
        survey(tmp_path / "mast.csv")


def test_patterns_add_and_exclude_columns(tmp_path):
    path = save(tmp_path / "T01.csv", [row | {"TT_104": row["gearbox_1_c"]} for row in FARM["T01"][:48]])
    assert "TT_104" in survey(path).left_out
    found = survey(path, include="tt_1*", exclude=["GEN*"], thresholds={"gearbox*": 95})
    assert {each.column: each.last.quantity for each in found.bearings} == dict.fromkeys(
        ("TT_104", "gearbox_1_c"), "temperature"
    )
    assert [each.last.threshold for each in found.bearings if each.column == "gearbox_1_c"] == [95]
    assert found.left_out["generator_de_c"] == "excluded by --exclude"


def test_a_given_unit_also_says_what_a_column_measures(tmp_path):
    rows = [{"time": row["time"], "Bearing 1": 2.0, "Bearing temp": row["oil_c"]} for row in FARM["T01"][:48]]
    found = survey(save(tmp_path / "T01.csv", rows), units={"Bearing 1": "mm/s", "": "°F"})
    taken = {each.column: (each.last.quantity, each.last.unit) for each in found.bearings}
    assert taken == {"Bearing 1": ("vibration", "mm/s"), "Bearing temp": ("temperature", "°F")}


def test_a_long_tables_units_say_what_its_tags_measure(tmp_path):
    tags = {"GEN DE": "mm/s pk", "GEN NDE": "mm/s pk", "GEN DE bias": "V DC"}
    rows = [{"time": r["time"], "tag": t, "value": r["oil_c"], "unit": tags[t]} for r in FARM["T01"][:48] for t in tags]
    found = survey(save(tmp_path / "T01.csv", rows))
    assert (sorted(each.name for each in found.bearings), [*found.left_out]) == (
        ["T01 GEN DE", "T01 GEN NDE"],
        ["GEN DE bias"],
    )


def test_where_chooses_turbines(tmp_path):
    a_turbine_column(tmp_path)
    assert survey(tmp_path, table=TableOptions(where="Wind_turbine_name=t02")).turbines == ["T02"]


def test_two_farms_with_the_same_turbine_names_stay_apart(tmp_path):
    for farm in ("north", "south"):
        save(tmp_path / f"{farm}.csv", [{"turbine": name} | row for name in FARM for row in FARM[name][:48]])
    assert survey(tmp_path, jobs=1).turbines == ["north T01", "north T02", "south T01", "south T02"]


def test_two_sensors_files_of_one_turbine_stay_two_bearings(tmp_path):
    for point in ("de", "nde"):
        save(tmp_path / f"T01_{point}.csv", [{"time": row["time"], "rms": row["oil_c"]} for row in FARM["T01"][:48]])
    names = sorted(each.name for each in survey(tmp_path, jobs=1).bearings)
    assert names == ["T01 rms (T01_de.csv)", "T01 rms (T01_nde.csv)"]


TEMPERATURES = (
    "generator_1_c; gearbox_1_c; gearbox_hss_c; Gen_Bear2_Temp_Avg; Gear_Bear_Temp_Avg; Db1t_avg; Rbt_avg; GenBrgDE; "
    "Rotor bearing temp (°C); Generator bearing rear temperature (°C); Generatorlager A [°C]; WTG02.GenNDETemp; "
    "发电机驱动端轴承温度; HSS temp (°F); TemGenDriEnd; GenBeGTm_mean; MainBTmp; IMSRotTmp"
)
VIBRATIONS = "velocity_mm_s; acceleration_g; gen_de_rms; Main bearing (mm/s); Gearbox vibration; Envelope (gE)"
OTHERS = (
    "power_kw; Gen_RPM_Avg; ambient_c; oil_c; winding_c; nacelle_c; Gen_Phase1_Temp_Avg; Gen_SlipRing_Temp_Avg; "
    "Gen_Bear_Temp_Std; Gen_Bear_Temp_Max; Gear_Oil_Temp_Avg; Hub temperature (°C); Cont_Top_Temp_Avg; Db1t_min; "
    "Tower Acceleration X (mm/ss); Wind speed (m/s); Gear oil level; Current rms (A); kurtosis; Bearing oil temp; "
    "Generator cooling water temp; Pitch bearing temp; Bearing temp limit; HVTrafo_Phase1_Temp_Avg; Rotor temp; "
    "Gearbox inlet temp; Bearing oil pressure (bar); generator_temp"
)


def test_bearings_are_told_from_conditions_and_references():
    wanted = {
        name: quantity
        for quantity, names in (("temperature", TEMPERATURES), ("vibration", VIBRATIONS), (None, OTHERS))
        for name in names.split("; ")
    }
    choices = choose_bearings([Column(index, name) for index, name in enumerate(wanted)], SurveyOptions())
    assert {column.name: choice.quantity for column, choice in choices.items()} == wanted


@pytest.mark.parametrize(
    ("files", "turbines"),
    [
        ("edp_T01.csv summer_27038.csv engie_R80711.csv", "edp_T01 summer_27038 engie_R80711"),
        ("WTG01_202601.csv WTG01_Jan2026.xlsx 2026-01-01_WTG01.csv.gz WTG01_01.csv", "WTG01 WTG01 WTG01 WTG01"),
        ("Kelmarsh_1_2026-01-01_-_2027-01-01.csv fan_2026.csv", "Kelmarsh_1 fan"),
        ("unit_2001.csv unit_2002.csv", "unit_2001 unit_2002"),
        ("north/T01.csv south/T01.csv north/T02.csv", "north/T01 south/T01 north/T02"),
        ("2026-01/A1.csv 2026-02/A1.csv", "A1 A1"),
        ("Anna/2026/01.csv Anna/2026/02.csv Berta/2026-01.csv", "Anna Anna Berta"),
        ("export_t2/A1.csv export_t2/A2.csv", "A1 A2"),
        ("T01/scada.csv T02/scada.csv", "T01 T02"),
    ],
)
def test_a_turbine_is_named_after_its_file_without_the_period(files, turbines):
    times_s = {Path("/farm", name): START_S + 32 * 86400 * name.endswith("/02.csv") for name in files.split()}
    assert list(turbines_of_files(times_s).values()) == turbines.split()
