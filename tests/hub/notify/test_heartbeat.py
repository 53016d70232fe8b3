import pytest

from edge_pf.hub.health import Health
from edge_pf.hub.notify.destinations.endpoint import Endpoint
from edge_pf.hub.notify.heartbeat import Heartbeat
from tests.support.broker import free_port


@pytest.mark.parametrize(
    ("health", "beats"),
    [
        (Health(), 3),
        (Health(receiving_problem=lambda: "cannot write to the database"), 0),
        (Health(route_problems=lambda: {"crew": "HTTP status 503"}), 0),
    ],
)
def test_it_beats_each_minute_and_only_while_everything_works(chat, health, beats):
    heartbeat = Heartbeat(Endpoint(f"http://{chat.address}/ping"), health)
    for second in range(180):
        heartbeat.step(second)
    assert chat.gets == ["/ping"] * beats


def test_a_watchdog_that_cannot_be_reached_is_named_without_its_url():
    heartbeat = Heartbeat(Endpoint(f"http://127.0.0.1:{free_port()}/s3cret"), Health())
    heartbeat.step(0)
    assert heartbeat.problem.startswith("the heartbeat to 127.0.0.1 is failing: the connection was refused")
