"""Due dates and risks, counted from today."""

import time

import pytest

from edge_pf.hub.risk import risk_within
from edge_pf.times import DAY_S, iso_time, parse_iso_time
from tests.hub.web.test_exports import rows
from tests.hub.web.test_metrics import scrape
from tests.support.hub import alarm, report, status


def risks(within_30, within_90):
    return [{"within_s": 30 * DAY_S, "probability": within_30}, {"within_s": 90 * DAY_S, "probability": within_90}]


@pytest.fixture
def now_s(desk):
    now_s = int(time.time())
    wide = {"p05": 5 * DAY_S, "p50": 200 * DAY_S, "p95": None}
    desk.receive(
        report(1, "north/t1/overdue", rul_days=12, time=iso_time(now_s - 20 * DAY_S), risks=risks(0.96, 1)),
        report(2, "north/t1/soon", rul_days=10, time=iso_time(now_s), risks=risks(0.97, 1)),
        report(3, "north/t1/autumn", rul_days=70, time=iso_time(now_s), risks=risks(0.02, 0.7)),
        report(4, "north/t1/wide", health="degrading", rul_s=wide, time=iso_time(now_s), risks=risks(0.2, 0.3)),
        alarm(5, at="north/t1/generator", severity="critical"),
        report(6, "north/t1/watched", rul_days=1, health="healthy", time=iso_time(now_s), risks=risks(1, 1)),
    )
    return now_s


@pytest.mark.parametrize(
    ("order", "names"),
    [
        ("state", "generator overdue soon autumn wide watched"),
        ("due", "overdue soon autumn wide generator watched"),
        ("risk_30_days", "overdue soon wide autumn generator watched"),
        ("risk_90_days", "overdue soon autumn wide generator watched"),
    ],
)
def test_the_page_and_its_file_have_one_order(client, now_s, order, names):
    shown = client.get(f"/api/fleet?order={order}&limit=10").json["channels"]
    assert [channel["channel"] for channel in shown] == names.split()
    assert [row["channel"] for row in rows(client, f"/export/fleet.csv?order={order}")] == names.split()


def test_the_file_and_the_metrics_carry_the_due_date_and_the_risks(client, now_s):
    exported = {row["channel"]: row for row in rows(client, "/export/fleet.csv")}
    assert (parse_iso_time(exported["overdue"]["due"]), exported["overdue"]["overdue"]) == (now_s - 8 * DAY_S, "1")
    assert [exported["autumn"][name] for name in ("overdue", "risk_30_days", "risk_90_days")] == ["0", "0.02", "0.7"]
    due = {labels["channel"]: value for labels, value in scrape(client, "channel_due_timestamp_seconds")}
    risk = {(labels["channel"], labels["within_days"]): value for labels, value in scrape(client, "channel_risk")}
    assert (due["soon"], risk["autumn", "90"]) == (now_s + 10 * DAY_S, 0.7)
    assert risk["overdue", "30"] == 0.973  # 50 days after its reading: a third of the way from 0.96 to 1
    assert "watched" not in due and ("watched", "30") not in risk


@pytest.mark.parametrize(("days", "risk"), [(0, 0), (10, 0.05), (15, 0.275), (40, 0.95), (400, 0.95)])
def test_a_gateway_with_other_horizons_has_its_risk_from_the_quantiles(days, risk):
    assert risk_within(report(1, rul_days=20)[1], days * DAY_S) == risk


def test_no_search_hides_the_worst_or_the_unreported_from_the_summary(desk, client):
    desk.receive(report(1), status(channels=["hss", "new"]))
    assert client.get("/api/fleet?search=hss").json["summary"]["states"]["unreported"] == 1
    desk.receive(alarm(2, severity="critical"))
    fleet = client.get("/api/fleet?search=nothing&state=normal").json
    assert (fleet["channels"], fleet["summary"]["worst"]["channel"]) == ([], "hss")
