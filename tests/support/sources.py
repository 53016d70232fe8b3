"""Sources opened from their config keys, and Sparkplug B payloads to send them."""

from contextlib import closing, contextmanager
from pathlib import Path

from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.kinds import read_source
from edge_pf.gateway.sources.mqtt.sparkplug_payload import payload_class
from edge_pf.gateway.sources.plan import plan_feeds
from tests.support.gateway import write_config
from tests.support.waiting import wait_until

FLOAT = 9


def source_spec(broker=None, **keys):
    root = {"site": "north", "turbine": "t07", "mqtt": {"host": "127.0.0.1", "port": broker.port if broker else 1}}
    return read_source(Section(keys, "source", Path(), Section(root, "config", Path())))


def subscribed(spec, position=None):
    source = spec.open({"hss": spec}, position)
    wait_until(source._subscription._link.subscribed.is_set, "the subscription")
    return closing(source)


@contextmanager
def channel_inputs(folder, broker, **keys):
    """Gives a function that waits for a channel's next readings, with their conditions, as the service gets them."""
    config = load_config(write_config(folder, broker.options(), [{"name": "hss"} | keys]))
    [plan] = plan_feeds(config).values()
    specs = plan.specs["hss"], *(each.source for each in plan.conditions.values())
    expected = broker.log.count("Sending SUBACK") + sum(hasattr(each, "subscription") for each in specs)

    def next_readings(count=1):
        readings = []
        while len(readings) < count:
            readings += [reading for _, reading in inputs.filled_in(wait_until(inputs.source.poll).items)]
            inputs.source.stored()
        return readings

    with plan.open(lambda _: None) as inputs:
        wait_until(lambda: broker.log.count("Sending SUBACK") >= expected, "the subscriptions")
        yield next_readings


def sparkplug(time_s, *metrics, **fields):
    """Each metric is a dict of its fields."""
    return payload_class()(timestamp=round(1000 * time_s), metrics=metrics, **fields).SerializeToString()
