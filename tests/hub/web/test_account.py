"""Sessions, the limit on logins, passwords and API tokens."""

import time
import unicodedata

import pytest

from edge_pf.times import DAY_S, HOUR_S, MINUTE_S
from tests.support.accounts import PASSWORD


@pytest.fixture
def pass_time(monkeypatch):
    def pass_time(duration_s):
        before = time.time
        monkeypatch.setattr(time, "time", lambda: before() + duration_s)

    return pass_time


def log_in(client, name="day-shift", password=PASSWORD, address="192.0.2.1", **more):
    return client.post(
        "/login", json={"name": name, "password": password}, environ_base={"REMOTE_ADDR": address}, **more
    )


def sees(client, token=None):
    return client.get("/api/alarms", headers=token and {"Authorization": f"Bearer {token}"}).status_code == 200


def session_of(response):
    return response.headers["Set-Cookie"].split(";")[0].split("=")


def token_of(client, role, **more):
    return client.post("/api/tokens", json={"label": "metrics", "role": role} | more).json["token"]


def test_a_session_holds_on_every_hub_until_its_user_logs_out(logged_in, client, client_for):
    other_hub = client_for(None)
    other_hub.set_cookie(*session_of(log_in(client)))
    assert sees(other_hub)
    client.post("/logout", json={})
    assert not sees(other_hub)


@pytest.mark.parametrize(("role", "life_s"), [("operator", 12 * HOUR_S), ("viewer", 30 * DAY_S)])
def test_a_session_expires(logged_in, pass_time, role, life_s):
    client = logged_in(role)
    pass_time(life_s - 10 * MINUTE_S)
    assert sees(client)
    pass_time(10 * MINUTE_S)
    assert not sees(client)


@pytest.mark.parametrize("headers", [{}, {"Origin": "https://localhost"}, {"X-Forwarded-Proto": "https"}])
def test_the_cookie_is_hidden_from_scripts_and_other_sites_and_stays_on_tls(logged_in, client, headers):
    cookie = log_in(client, headers=headers).headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Strict"} <= set(cookie)
    assert ("Secure" in cookie) == bool(headers)


def test_a_phones_spelling_logs_in(logged_in, client):
    assert log_in(client, "Day-shift ", unicodedata.normalize("NFD", PASSWORD)).status_code == 204


def test_a_wrong_name_is_answered_like_a_wrong_password(logged_in, client):
    answers = [log_in(client, "nobody"), log_in(client, password="wrong"), log_in(client, "", "")]
    assert {(answer.status_code, answer.text) for answer in answers} == {(403, answers[0].text)}
    assert not sees(client)


def test_after_five_wrong_passwords_an_address_waits_on_every_hub(logged_in, client, client_for, pass_time):
    assert [log_in(client, password="wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    refusal = log_in(client_for(None))
    assert refusal.status_code == 429
    assert 10 * MINUTE_S < int(refusal.headers["Retry-After"]) <= 15 * MINUTE_S
    assert log_in(client, address="192.0.2.2").status_code == log_in(client, "chief").status_code == 204
    pass_time(15 * MINUTE_S)
    assert log_in(client).status_code == 204


def test_right_passwords_do_not_count(logged_in, client):
    assert {log_in(client).status_code for _ in range(7)} == {204}


def test_many_names_from_one_address_and_one_name_from_many_are_limited_too(logged_in, client):
    for number in range(30):
        log_in(client, f"user{number}")
    assert log_in(client, "chief").status_code == 429
    for number in range(50):
        log_in(client, password="wrong", address=f"198.51.100.{number}")
    assert log_in(client, address="192.0.2.2").status_code == 429


@pytest.mark.parametrize(("peer", "code"), [("127.0.0.1", 204), ("192.0.2.9", 429)])
def test_only_a_proxy_on_this_computer_may_say_whom_it_speaks_for(logged_in, client, peer, code):
    for _ in range(5):
        log_in(client, password="wrong", address=peer, headers={"X-Forwarded-For": "192.0.2.1"})
    assert log_in(client, address=peer, headers={"X-Forwarded-For": "192.0.2.1, 192.0.2.2"}).status_code == code


def test_a_new_password_needs_the_old_one_and_ends_the_other_sessions(logged_in, client):
    desk_computer, phone = logged_in("operator"), logged_in("operator")
    assert phone.post("/password", json={"old": "wrong", "new": "a longer new one"}).status_code == 403
    assert phone.post("/password", json={"old": PASSWORD, "new": "short"}).status_code == 400
    assert phone.post("/password", json={"old": PASSWORD, "new": "a longer new one"}).status_code == 204
    assert (sees(phone), sees(desk_computer)) == (True, False)
    assert [log_in(client, password=password).status_code for password in (PASSWORD, "a longer new one")] == [403, 204]


def test_a_token_has_its_own_role_and_works_until_it_is_revoked(logged_in, client):
    operator = logged_in("operator")
    token = token_of(operator, "viewer")
    assert sees(client, token)
    assert client.get("/metrics", auth=("anyone", token)).status_code == 200
    assert client.post("/api/alarms/1/acknowledge", json={}, auth=("", token)).status_code == 403
    [listed] = logged_in("administrator").get("/api/tokens").json["tokens"]
    assert (listed["user"], listed["label"], listed["expires"]) == ("day-shift", "metrics", None)
    assert logged_in("viewer").post(f"/api/tokens/{listed['id']}/revoke", json={}).status_code == 404
    assert operator.post(f"/api/tokens/{listed['id']}/revoke", json={}).status_code == 204
    assert not sees(client, token)


def test_a_token_expires(logged_in, client, pass_time):
    token = token_of(logged_in("viewer"), "viewer", days=2)
    pass_time(1.9 * DAY_S)
    assert sees(client, token)
    pass_time(0.1 * DAY_S)
    assert not sees(client, token)


def test_a_token_never_gives_more_than_its_user_has(logged_in, client):
    operator, administrator = logged_in("operator"), logged_in("administrator")
    assert operator.post("/api/tokens", json={"label": "more", "role": "administrator"}).status_code == 400
    login = ("", token_of(operator, "operator"))
    assert client.post("/api/tokens", json={"label": "heir", "role": "viewer"}, auth=login).status_code == 403
    administrator.post("/api/users/day-shift/role", json={"role": "viewer"})
    assert client.get("/api/fleet", auth=login).json["caller"]["role"] == "viewer"
    administrator.post("/api/users/day-shift/remove", json={})
    assert client.get("/api/fleet", auth=login).status_code == 401


def test_the_database_holds_no_secret(desk, logged_in, client):
    secrets = [PASSWORD, session_of(log_in(client))[1], token_of(client, "viewer")]
    stored = repr([desk.rows(f"SELECT * FROM {table}") for table in ("users", "credentials", "audit")])
    assert "$argon2id$" in stored
    assert not any(secret in stored for secret in secrets)
