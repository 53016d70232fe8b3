import csv
import io

import pytest

from tests.support.hub import alarm, report, status


def rows(client, route):
    return list(csv.DictReader(io.StringIO(client.get(route).data.decode("utf-8-sig"), newline="")))


def test_reports_export_whole_with_numbers_as_numbers(desk, client):
    desk.receive(*(report(seq, value=-1.5, rul_days=4) for seq in range(1, 1001)), report(1, "nørd/t01/hss"))
    exported = rows(client, "/export/reports.csv?site=north")
    assert [int(row["seq"]) for row in exported] == list(range(1, 1001))
    assert (exported[0]["value"], exported[0]["rul_p50_days"]) == ("-1.5", "4.0")
    assert [(row["site"], row["rul_p05_days"]) for row in rows(client, "/export/fleet.csv")] == [
        ("north", "2.0"),
        ("nørd", ""),
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1+1", "\r\n =1+1", "＝1+1"])
def test_a_text_that_looks_like_a_formula_stays_text(desk, client, text):
    desk.receive(alarm(1, text=text, severity=text))
    client.post("/api/alarms/1/acknowledge", json={"name": text, "note": text})
    [row] = rows(client, "/export/alarms.csv")
    assert {row[column] for column in ("text", "severity", "by", "note")} == {f"'{text}"}


def test_quotes_commas_and_line_breaks_stay_in_their_cell(desk, client):
    desk.receive(alarm(1, text='a "b", c;\nd'))
    assert [row["text"] for row in rows(client, "/export/alarms.csv")] == ['a "b", c;\nd']


def test_the_fleets_file_says_what_the_page_says_of_each_bearing(desk, client):
    earliest = {"p05": 86_400, "p50": None, "p95": None}
    desk.receive(
        report(1, "north/t07/watched", rul_days=8, health="healthy", flags=["rise_unconfirmed"]),
        report(2, "north/t07/flat", health="degrading", rul_s=earliest, flags=["not_growing"]),
        report(3, "north/t07/warm", flags=["cooling"]),
        report(4, "north/t07/pitted", defect="outer"),
        status(channels=["watched", "flat", "warm", "pitted", "new"]),
    )
    columns = ("state", "condition", "rul_p50_days", "due", "earliest_due")
    assert {row["channel"]: tuple(map(row.get, columns)) for row in rows(client, "/export/fleet.csv")} == {
        "watched": ("normal", "watching a rise", "", "", ""),
        "flat": ("warning", "high, not growing", "", "", "2026-01-02T00:20:00Z"),
        "warm": ("normal", "too warm: check cooling and lubrication", "", "", ""),
        "pitted": ("normal", "defect found", "", "", ""),
        "new": ("unreported", "no reports", "", "", ""),
    }
    [watched] = rows(client, "/export/reports.csv?channel=watched")
    assert (watched["watching"], watched["rul_p50_days"]) == ("1", "")


def test_reports_have_their_conditions_and_alarms_their_marks(desk, client):
    conditions = {"unit": "g", "healthy_level": 1.9, "rpm": 1480.0, "power": 900.0, "ambient": -3.0}
    desk.receive(report(1, **conditions), report(2, unit="mm/s"), alarm(3), alarm(4, "cleared"))
    client.post("/api/alarms/1/mark", json={"verdict": "false", "name": "ana", "note": "loose sensor"})
    assert {name: str(value) for name, value in conditions.items()}.items() < rows(client, "/export/reports.csv")[
        0
    ].items()
    marks = [(row["mark"], row["marked_by"], row["mark_note"]) for row in rows(client, "/export/alarms.csv")]
    assert marks == [("false", "ana", "loose sensor")] * 2


def test_every_time_has_one_format(desk, client):
    for seq, time in enumerate(["2026-01-01T00:00:00Z", "2026-01-01T00:10:00.250Z", "2026-01-01 01:20+01:00"], 1):
        desk.receive(report(1, f"north/t{seq}/hss", time=time), alarm(2, at=f"north/t{seq}/hss", time=time))
    for name in ("fleet", "reports", "alarms"):
        times = {row["time"] for row in rows(client, f"/export/{name}.csv")}
        assert times == {"2026-01-01T00:00:00Z", "2026-01-01T00:10:00Z", "2026-01-01T00:20:00Z"}


@pytest.mark.parametrize(
    ("route", "name", "count"),
    [
        ("reports.csv", "reports.csv", 4),
        ("reports.csv?site=north&turbine=t07&days=1", "reports-north-t07-from-2026-01-03-to-2026-01-04.csv", 1),
        ("reports.csv?search=t07&from=2026-01-02&to=2026-01-02", "reports-t07-from-2026-01-02-to-2026-01-02.csv", 1),
        ("fleet.csv?search=north / t07", "fleet-north-t07.csv", 1),
        ("fleet.csv?state=normal&order=due", "fleet-normal-by-due.csv", 1),
        ("fleet.csv?site=nørd", "fleet-n_rd.csv; filename*=UTF-8''fleet-n%C3%B8rd.csv", 1),
        ("alarms.csv?state=past&mark=none", "alarms-past-unmarked.csv", 2),
        ('alarms.csv?search="x;%0d%0a', "alarms-x.csv", 0),
    ],
)
def test_a_file_holds_what_its_filters_pass_and_is_named_after_them(desk, client, route, name, count):
    desk.receive(
        report(1), alarm(2), alarm(3, "cleared"), alarm(4), report(200), report(500), report(1, "nørd/t01/hss")
    )
    with client.get(f"/export/{route}") as response:
        assert response.headers["Content-Disposition"] == f"attachment; filename={name}"
    assert len(rows(client, f"/export/{route}")) == count
