import pytest
from argon2 import PasswordHasher, profiles

from edge_pf.hub.accounts import passwords
from edge_pf.hub.web.app import Backend, create_app
from tests.support.accounts import PASSWORD, STAFF, add_staff
from tests.support.browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def client_for(desk):
    """Each client is a hub of its own, on the one database."""

    def client_for(token, **more):
        return create_app(Backend(desk.database, token, **more)).test_client()

    return client_for


@pytest.fixture
def client(client_for):
    return client_for(None)


@pytest.fixture
def logged_in(desk, client_for, monkeypatch):
    """Gives the hub a user of each role, and returns a function from a role to a client with that user's session."""
    monkeypatch.setattr(passwords, "_hasher", PasswordHasher.from_parameters(profiles.CHEAPEST))
    add_staff(desk.database)

    def logged_in(role, **more):
        client = client_for(None, **more)
        assert client.post("/login", json={"name": STAFF[role], "password": PASSWORD}).status_code == 204
        return client

    return logged_in
