import pytest

from tests.support.hub import alarm, report, status


def test_the_fleet_can_be_limited_while_its_counts_stay_whole(desk, client):
    desk.receive(report(1), report(1, "north/t08/hss", rul_days=10), report(1, "south/t01/hss"))
    fleet = client.get("/api/fleet?site=north&limit=1").json
    assert [(channel["turbine"], channel["rul_s"]["p50"]) for channel in fleet["channels"]] == [("t08", 864_000)]
    assert fleet["counts"] == {"critical": 0, "warning": 1, "quiet": 0, "normal": 1}
    assert fleet["sites"] == ["north", "south"]


def test_a_channel_comes_with_its_trend_alarms_and_gateway(desk, client):
    desk.receive(status(version="1.2"), report(1), alarm(2), report(3, rul_days=5), alarm(4, at="north/t07/other"))
    assert client.post("/api/alarms/1/acknowledge", json={"name": "day shift", "note": "WO 17"}).status_code == 204
    view = client.get("/api/channels/north/t07/hss?days=7").json
    assert view["report"] == report(3, rul_days=5)[1]
    assert view["trend"]["p50_s"] == [None, 432_000]
    assert [entry["acknowledged"]["note"] for entry in view["alarms"] + view["history"]] == ["WO 17", "WO 17"]
    assert view["gateway"]["version"] == "1.2"
    assert len(client.get("/api/gateways/north/t07").json["alarms"]) == 2


@pytest.mark.parametrize(
    ("route", "body", "code"),
    [
        ("/api/fleet?limit=-1", None, 400),
        ("/api/channels/north/t07/hss?days=" + "9" * 30, None, 400),
        ("/api/fleet?order=name", None, 400),
        ("/api/episodes?from=yesterday", None, 400),
        ("/export/reports.csv?from=2026-02-01&to=2026-01-01", None, 400),
        ("/api/alarms/acknowledge", {"ids": []}, 400),
        ("/api/alarms/acknowledge", {"ids": [1, "2"]}, 400),
        ("/api/alarms/acknowledge", {"ids": [1, 2]}, 400),
        ("/api/channels/north/t07/absent", None, 404),
        ("/api/gateways/north/t' OR 1=1", None, 404),
        ("/api/alarms/1/acknowledge", [], 400),
        ("/api/alarms/1/acknowledge", {"note": 5}, 400),
        ("/api/alarms/1/acknowledge", {"note": "\ud800"}, 400),
        ("/api/alarms/1/acknowledge", {"note": "x" * 2001}, 400),
        ("/api/alarms/1/acknowledge", {"note": "x" * 40_000}, 413),
        ("/api/alarms/2/acknowledge", {}, 409),
        (f"/api/alarms/{2**70}/acknowledge", {}, 404),
        ("/api/gateways/north/t07/retire", {}, 409),
    ],
    ids=lambda _: "",
)
def test_a_wrong_request_gets_a_sentence_and_changes_nothing(desk, client, route, body, code):
    desk.receive(alarm(1))
    response = client.get(route) if body is None else client.post(route, json=body)
    assert (response.status_code, list(response.json)) == (code, ["error"])
    assert [entry["acknowledged"] for entry in desk.open_alarms()] == [None]
