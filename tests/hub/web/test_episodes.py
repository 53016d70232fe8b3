"""The list of open and past alarms, and acknowledging several at once."""

import random

import pytest

from edge_pf.times import iso_time
from tests.support.hub import alarm, status


def listed(client, query=""):
    return client.get(f"/api/episodes?{query}").json["episodes"]


@pytest.mark.parametrize("seed", range(5))
def test_changes_make_the_same_episodes_in_whatever_order_they_come(desk, client, seed):
    changes = [alarm(1, "cleared"), alarm(2), alarm(3, severity="critical"), alarm(4), alarm(5, "cleared")]
    changes += [alarm(6), alarm(7, "cleared"), alarm(8, severity="critical"), alarm(9)]
    desk.receive(*random.Random(seed).sample(changes, len(changes)))
    spans = [(each["raised"][11:16], (each["cleared"] or "")[11:16], each["severity"]) for each in listed(client)]
    assert spans == [("01:20", "", "warning"), ("01:00", "01:10", "warning"), ("00:20", "00:50", "critical")]


def test_each_filter_narrows_the_list(desk, client):
    desk.receive(alarm(1, kind="jump"), alarm(2, kind="sensor"), alarm(3, kind="onset"))
    desk.acknowledge(1)
    desk.acknowledge(3)
    client.post("/api/alarms/2/mark", json={"verdict": "false"})
    desk.receive(alarm(4, "cleared", kind="jump"), alarm(5, "cleared", kind="sensor"))
    desk.receive(alarm(200, at="south/t01/hss", kind="short_rul", severity="critical"))
    for query, kinds in {
        "": "short_rul onset sensor jump",
        "limit=3": "short_rul onset sensor",
        "state=open": "short_rul onset",
        "state=past": "sensor jump",
        "site=south": "short_rul",
        "search=south / t01": "short_rul",
        "kind=jump": "jump",
        "acknowledged=yes": "onset jump",
        "acknowledged=no": "short_rul sensor",
        "mark=false": "sensor",
        "mark=confirmed": "",
        "mark=none&state=past": "jump",
        "from=2026-01-02": "short_rul",
        "to=2026-01-01T00:20Z": "sensor jump",
    }.items():
        assert [each["kind"] for each in listed(client, query)] == kinds.split(), query
    page = client.get("/api/episodes?kind=jump").json
    assert page["kinds"] == ["jump", "onset", "sensor", "short_rul"]
    assert page["open"] == {"info": 0, "warning": 1, "critical": 1, "unacknowledged": 1}


def test_an_alarm_that_worsens_is_unacknowledged_again(desk, client):
    desk.receive(alarm(1))
    desk.acknowledge()
    desk.receive(alarm(2, severity="critical"))
    assert [(each["id"], each["acknowledged"]) for each in listed(client, "acknowledged=no")] == [(2, None)]


def test_the_hubs_own_alarms_are_listed_open_and_past(desk, client):
    for _ in range(2):
        desk.receive(status(online=False, time=iso_time(desk.now_s)))
        desk.listen(100)
        desk.receive(status(time=iso_time(desk.now_s)))
        desk.listen(1)
    desk.receive(status(online=False, time=iso_time(desk.now_s)))
    desk.listen(1000)
    assert [each["open"] for each in listed(client, "kind=gateway_silent")] == [True, False, False]


def test_several_are_acknowledged_together_or_not_at_all(desk, client):
    desk.receive(alarm(1), alarm(2, kind="jump"), alarm(3, kind="jump", severity="critical"))
    refusal = client.post("/api/alarms/acknowledge", json={"ids": [1, 2]})
    assert (refusal.status_code, "jump on north/t07/hss" in refusal.json["error"]) == (409, True)
    assert listed(client, "acknowledged=yes") == []
    assert client.post("/api/alarms/acknowledge", json={"ids": [1, 3], "note": "WO 17"}).status_code == 204
    assert [each["acknowledged"]["note"] for each in listed(client)] == ["WO 17"] * 2
    assert len(client.get("/api/audit").json["entries"]) == 2
