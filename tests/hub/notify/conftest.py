import pytest

from tests.support.recipients import MailServer, web_server


@pytest.fixture
def chat():
    with web_server() as server:
        server.url = f"json://127.0.0.1:{server.server_port}/s3cret"
        yield server


@pytest.fixture
def mail():
    with MailServer() as server:
        yield server
