"""Recording a replaced bearing."""

import time

import pytest

from edge_pf.times import YEAR_S, iso_time
from tests.support.hub import START_S, report, status

ROUTE = "/api/channels/north/t07/hss"


def replacements(client, route=ROUTE):
    return [(found["stopped"], found["failed"]) for found in client.get(route).json["replacements"]]


def test_a_life_ends_at_the_last_reading_or_where_the_operator_says(desk, client):
    desk.receive(report(1), report(2), report(3))
    assert (
        client.post(f"{ROUTE}/replaced", json={"failed": True, "stopped": "2026-01-01T01:25+01:00"}).status_code == 200
    )
    desk.receive(report(4), report(5, value=None, skipped="no new reading"))
    client.post(f"{ROUTE}/replaced", json={})
    assert replacements(client) == [("2026-01-01T00:40:00Z", False), ("2026-01-01T00:25:00Z", True)]


def test_readings_from_before_the_stop_that_arrive_late_belong_to_the_old_bearing(desk, client):
    desk.receive(report(1))
    client.post(f"{ROUTE}/replaced", json={"failed": True, "stopped": "2026-01-01T00:35Z"})
    desk.receive(report(2), report(3), report(4))
    assert [(life["reports"], life["to"]) for life in client.get("/api/failures").json] == [(3, "2026-01-01T00:30:00Z")]


def test_one_bearings_channels_are_replaced_together_and_only_once(desk, client):
    desk.receive(report(1), report(2, "north/t07/heat"))
    codes = [client.post(f"{ROUTE}/replaced", json={"also": ["heat", "hss"]}).status_code for _ in range(2)]
    assert codes == [200, 400]
    assert len(replacements(client)) == len(replacements(client, "/api/channels/north/t07/heat")) == 1


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"failed": "no"}, "true or false"),
        ({"also": "heat"}, "list of"),
        ({"also": ["absent"]}, "has no reports"),
        ({"stopped": "yesterday"}, "a time like"),
        ({"stopped": "2020-01-01"}, "no reading of the old bearing"),
    ],
)
def test_a_wrong_request_records_nothing(desk, client, body, words):
    desk.receive(report(1))
    assert words in client.post(f"{ROUTE}/replaced", json=body).json["error"]
    assert replacements(client) == []


@pytest.mark.parametrize(
    ("has_key", "allow", "words"), [(False, ["reset"], "--command-key-file"), (True, ["model"], "gateway's config")]
)
def test_where_commands_are_off_it_is_only_recorded_and_says_so(desk, client_for, has_key, allow, words):
    desk.receive(status(channels=["hss"], commands={"allow": allow}), report(1))
    client = client_for(None, commands_enabled=has_key)
    assert words in client.post(f"{ROUTE}/replaced", json={}).json["cannot_reset"]
    assert words in client.post(f"{ROUTE}/reset", json={}).json["error"]
    assert (len(replacements(client)), client.get("/api/commands").json) == (1, [])


def test_a_reset_that_came_to_nothing_can_be_ordered_again(desk, client_for):
    desk.receive(status(channels=["hss"], commands={"allow": ["reset"]}), report(1))
    client = client_for(None, commands_enabled=True)
    [command_id] = client.post(f"{ROUTE}/replaced", json={}).json["ids"]
    client.post(f"/api/commands/{command_id}/cancel", json={})
    assert client.get(ROUTE).json["reset"]["state"] == "cancelled"
    assert client.post(f"{ROUTE}/reset", json={}).status_code == 202
    assert client.get(ROUTE).json["reset"]["state"] == "waiting"


@pytest.mark.parametrize(("channels", "words"), [(["hss", "heat"], "already on its way"), (["heat"], "no channel hss")])
def test_a_reset_that_is_refused_loses_neither_the_record_nor_the_other_resets(desk, client_for, channels, words):
    desk.receive(report(1), report(2, "north/t07/heat"), status(channels=channels, commands={"allow": ["reset"]}))
    client = client_for(None, commands_enabled=True)
    client.post(f"{ROUTE}/reset", json={})
    answer = client.post(f"{ROUTE}/replaced", json={"failed": True, "also": ["heat"]}).json
    assert words in answer["cannot_reset"]
    assert (len(answer["ids"]), desk.rows("SELECT count(*) FROM replacements")) == (1, [(2,)])


def test_a_time_in_the_future_is_refused(desk, client):
    desk.receive(report(1))
    answer = client.post(f"{ROUTE}/replaced", json={"stopped": iso_time(time.time() + YEAR_S)})
    assert ("in the future" in answer.json["error"], replacements(client)) == (True, [])


def test_a_replacement_is_not_recorded_over_one_that_its_sender_has_not_seen(desk, client):
    for seq, code in ((1, 200), (2, 409)):
        desk.receive(report(seq))
        assert client.post(f"{ROUTE}/replaced", json={"seen": ""}).status_code == code


def test_a_correction_holds_for_all_the_bearings_channels_and_for_the_waiting_resets(desk, client_for):
    desk.receive(status(channels=["hss", "heat"], commands={"allow": ["reset"]}))
    desk.receive(report(1), report(2, "north/t07/heat"), report(5), report(6, "north/t07/heat"))
    client = client_for(None, commands_enabled=True)
    client.post(f"{ROUTE}/replaced", json={"also": ["heat"], "note": "WO 17"})
    [before] = client.get(ROUTE).json["replacements"]
    body = {"stopped": "2026-01-01T00:30Z", "failed": True, "seen": before["version"]}
    assert [client.post(f"/api/replacements/{before['id']}/correct", json=body).status_code for _ in "12"] == [204, 409]
    assert replacements(client, "/api/gateways/north/t07") == [("2026-01-01T00:30:00Z", True)] * 2
    assert client.get(ROUTE).json["replacements"][0]["note"] == "WO 17"
    assert desk.rows("SELECT since_s FROM commands") == [(START_S + 1800,)] * 2
    assert "(not damaged: WO 17) to 2026-01-01 00:30 UTC" in client.get("/api/audit").json["entries"][0]["detail"]


def test_a_correction_cannot_pass_another_replacement(desk, client):
    for seqs in ((1, 2), (3, 4)):
        desk.receive(*map(report, seqs))
        client.post(f"{ROUTE}/replaced", json={})
    for replacement_id, stopped in ((1, "2026-01-01T00:45Z"), (2, "2026-01-01T00:15Z"), (2, "2026-01-01T00:25Z")):
        answer = client.post(f"/api/replacements/{replacement_id}/correct", json={"stopped": stopped})
        assert "another replacement" in answer.json["error"]


def test_withdrawing_joins_the_lives_and_cancels_the_reset(desk, client_for):
    desk.receive(report(1))
    client = client_for(None, commands_enabled=True)
    client.post(f"{ROUTE}/replaced", json={})
    desk.receive(status(channels=["hss"], commands={"allow": ["reset"]}), report(2))
    ids = client.post(f"{ROUTE}/replaced", json={"failed": True}).json["ids"]
    assert client.post("/api/replacements/2/withdraw", json={}).json["cancelled"] == ids != []
    assert (replacements(client), client.get("/api/failures").json) == ([("2026-01-01T00:10:00Z", False)], [])
    assert client.get(ROUTE).json["reset"] is None  # or the page would offer it again, for the earlier replacement
    assert client.post("/api/replacements/2/withdraw", json={}).status_code == 404
