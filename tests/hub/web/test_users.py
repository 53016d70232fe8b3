"""Managing users, and the record of who did what."""

import pytest

from tests.support.accounts import PASSWORD
from tests.support.hub import alarm, status


def test_a_loopback_hub_is_open_until_it_has_its_first_administrator(client):
    first = {"name": "Chief", "password": PASSWORD}
    assert "must have the role administrator" in client.post("/api/users", json=first | {"role": "viewer"}).text
    assert client.post("/api/users", json=first | {"role": "administrator"}).status_code == 204
    assert client.get("/api/users").status_code == 401
    client.post("/login", json=first)
    assert [user["name"] for user in client.get("/api/users").json["users"]] == ["chief"]


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("", {"name": "WALL", "role": "viewer", "password": PASSWORD}, "already a user wall"),
        ("", {"name": "the shared token", "role": "viewer", "password": PASSWORD}, "letters, digits"),
        ("", {"name": "new", "role": "anyone", "password": PASSWORD}, "role must be one of"),
        ("", {"name": "new", "role": "viewer", "password": "short"}, "12 to 256 characters"),
        ("/chief/role", {"role": "operator"}, "only administrator"),
        ("/chief/remove", {}, "only administrator"),
        ("/nobody/remove", {}, "no user"),
    ],
)
def test_a_wrong_change_gets_a_sentence_and_changes_nothing(logged_in, route, body, words):
    administrator = logged_in("administrator")
    before = administrator.get("/api/users").json["users"]
    response = administrator.post(f"/api/users{route}", json=body)
    assert response.status_code == 400
    assert words in response.json["error"]
    assert administrator.get("/api/users").json["users"] == before


@pytest.mark.parametrize(
    ("action", "body"), [("role", {"role": "viewer"}), ("password", {"password": "a longer new one"}), ("remove", {})]
)
def test_changing_a_user_ends_their_sessions(logged_in, action, body):
    operator = logged_in("operator")
    assert logged_in("administrator").post(f"/api/users/day-shift/{action}", json=body).status_code == 204
    assert operator.get("/api/alarms").status_code == 401


def test_who_did_what_comes_from_the_login_and_outlives_the_user(desk, logged_in):
    desk.receive(alarm(1), status("south/t01", online=False))
    operator, administrator = logged_in("operator"), logged_in("administrator")
    operator.post("/api/alarms/1/acknowledge", json={"name": "chief", "note": "WO 17"})
    operator.post("/api/alarms/1/acknowledge", json={})
    operator.post("/api/alarms/1/mark", json={"verdict": "false"})
    operator.post("/api/gateways/south/t01/retire", json={})
    administrator.post("/api/users/day-shift/remove", json={})
    assert desk.open_alarms()[0]["acknowledged"]["name"] == "day-shift"
    entries = administrator.get("/api/audit").json["entries"]
    assert [(entry["who"], entry["action"], entry["subject"], entry["detail"]) for entry in entries[:5]] == [
        ("chief", "removed a user", "day-shift", ""),
        ("day-shift", "retired a gateway", "south/t01", ""),
        ("day-shift", "marked an alarm as false", "onset on north/t07/hss", ""),
        ("day-shift", "acknowledged an alarm", "onset on north/t07/hss", "WO 17"),
        ("chief", "logged in", "127.0.0.1", ""),
    ]
    assert administrator.get(f"/api/audit?before={entries[1]['id']}").json["entries"] == entries[2:]


def test_the_audit_names_the_token_that_was_used(desk, logged_in, client):
    desk.receive(alarm(1))
    administrator = logged_in("administrator")
    token = administrator.post("/api/tokens", json={"label": "work orders", "role": "administrator"}).json["token"]
    for route in ("/api/alarms/1/acknowledge", "/api/users/wall/remove"):
        client.post(route, json={}, headers={"Authorization": f"Bearer {token}"})
    entries = administrator.get("/api/audit").json["entries"][:3]
    assert [(entry["who"], entry["token"]) for entry in entries] == [("chief", "work orders")] * 2 + [("chief", None)]
