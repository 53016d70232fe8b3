import pytest

from edge_pf.hub.web.app import Backend, create_app


@pytest.fixture
def client_for(desk):
    return lambda token: create_app(Backend(desk.database, token, False, lambda: None, lambda: None)).test_client()


@pytest.fixture
def client(client_for):
    return client_for(None)
