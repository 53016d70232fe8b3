import pytest

from tests.support.hub import alarm

TOKEN = "0123456789abcdef"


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
