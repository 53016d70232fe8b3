import pytest

from tests.support.broker import Broker, Subscriber


@pytest.fixture
def broker(tmp_path):
    """Its log shows each subscription."""
    with Broker(tmp_path, extra="log_type all") as running:
        yield running


@pytest.fixture
def sender(broker):
    with Subscriber(broker.options(), "#") as sender:
        yield sender
