import re

import pytest

from tests.support.accounts import SHARED_TOKEN as TOKEN
from tests.support.hub import alarm

ROLES = ["anyone", "viewer", "operator", "administrator"]
PUBLIC = {"/", "/static/1", "/login", "/logout"}
OWN_ACCOUNT = {"/password", "/api/tokens", "/api/tokens/1/revoke"}


def role_needed(method, route):
    """The rule of docs/users.md, stated apart from the routes."""
    if route in PUBLIC:
        return "anyone"
    if route.startswith(("/api/users", "/api/audit")) or (method == "POST" and route.startswith("/api/models")):
        return "administrator"
    if route.startswith("/api/notifications") or (method == "POST" and route not in OWN_ACCOUNT):
        return "operator"
    return "viewer"


@pytest.mark.parametrize("role", ROLES)
def test_every_route_is_open_to_its_role_and_to_none_below(logged_in, client, role):
    asking = client if role == "anyone" else logged_in(role)
    rules = sorted(client.application.url_map.iter_rules(), key=lambda rule: rule.rule == "/logout")
    for rule in rules:
        route = re.sub("<[^>]*>", "1", re.sub(r"<any\((\w+)[^>]*>", r"\1", rule.rule))
        [method] = rule.methods & {"GET", "POST"}
        with asking.open(route, method=method, json={}) as response:
            is_refused = response.status_code == 401 or b"needs the role" in response.data
        assert is_refused == (ROLES.index(role) < ROLES.index(role_needed(method, route))), (method, route)
        assert response.status_code < 500, (method, route)


def test_the_shared_token_stays_an_operator_beside_users(desk, logged_in, client_for):
    desk.receive(alarm(1))
    client, login = client_for(TOKEN), ("anyone", TOKEN)
    assert client.post("/api/alarms/1/acknowledge", json={"name": "typed"}, auth=login).status_code == 204
    assert desk.open_alarms()[0]["acknowledged"]["name"] == "typed"
    assert logged_in("administrator").get("/api/audit").json["entries"][1]["who"] == "the shared token"
    assert client.get("/api/users", auth=login).status_code == 403
    assert client.get("/login-with-token").www_authenticate.type == "basic"


def test_with_no_login_only_this_computer_is_an_administrator(client):
    assert client.get("/api/users").status_code == 200
    assert client.get("/api/fleet", headers={"X-Forwarded-For": "192.0.2.1"}).json["caller"]["role"] == "operator"
    assert client.get("/api/fleet", environ_base={"REMOTE_ADDR": "192.0.2.1"}).status_code == 403


@pytest.mark.parametrize("route", ["/", "/static/app.js", "/api/alarms", "/export/fleet.csv", "/metrics", "/absent"])
def test_with_a_token_nothing_is_served_without_it(client_for, route):
    response = client_for(TOKEN).get(route)
    assert response.status_code == 401
    assert response.www_authenticate.type == "basic"


@pytest.mark.parametrize(
    ("login", "code"),
    [
        ({"auth": ("anyone", TOKEN)}, 200),
        ({"headers": {"Authorization": f"Bearer {TOKEN}", "Host": "hub.example"}}, 200),
        ({"auth": (TOKEN, "")}, 401),
        ({"auth": ("anyone", "wröng")}, 401),
        ({"headers": {"Authorization": f"Bearer {TOKEN[:-1]}"}}, 401),
        ({"headers": {"Authorization": "Basic !!"}}, 401),
    ],
)
def test_the_token_is_a_password_or_a_bearer_token(client_for, login, code):
    assert client_for(TOKEN).get("/api/alarms", **login).status_code == code


@pytest.mark.parametrize(
    ("host", "code"),
    [
        ("localhost:8080", 200),
        ("127.0.0.1:8080", 200),
        ("[::1]:8080", 200),
        ("rebound.example:8080", 403),
        ("127.0.0.1.rebound.example", 403),
        ("localhost.rebound.example", 403),
    ],
)
def test_without_a_token_only_loopback_names_are_answered(client, host, code):
    assert client.get("/api/alarms", headers={"Host": host}).status_code == code


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({}, 204),
        ({"Origin": "http://localhost"}, 204),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, 204),
        ({"Origin": "http://proxy.example", "X-Forwarded-Host": "proxy.example"}, 204),
        ({"Origin": "http://proxy.example", "X-Requested-With": "edge-pf"}, 204),
        ({"Origin": "http://other.example", "X-Forwarded-Host": "proxy.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
    ],
)
def test_only_the_hubs_own_page_and_scripts_can_acknowledge(desk, client, headers, code):
    desk.receive(alarm(1))
    response = client.post(
        "/api/alarms/1/acknowledge", data="{}", headers={"Content-Type": "application/json"} | headers
    )
    assert response.status_code == code
    assert bool(desk.open_alarms()[0]["acknowledged"]) == (code == 204)


def test_the_page_cannot_be_framed_and_no_other_site_is_let_in(client):
    assert "frame-ancestors 'none'" in client.get("/").headers["Content-Security-Policy"]
    preflight = client.options("/api/alarms/1/acknowledge", headers={"Origin": "http://other.example"})
    assert "Access-Control-Allow-Origin" not in preflight.headers
