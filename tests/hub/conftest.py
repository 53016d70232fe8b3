import pytest

from tests.support.broker import Subscriber
from tests.support.hub import Desk


@pytest.fixture
def desk(storage):
    desk = Desk(storage.location, storage.password)
    yield desk
    desk.database.close()


@pytest.fixture
def publisher(broker):
    """Stands in for gateways, and hears the hub's resend requests."""
    with Subscriber(broker.options(), "edge-pf/v1/+/+/resend") as client:
        yield client
