import csv
import io

import pytest

from tests.support.hub import alarm, report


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
