"""Sources opened from their config keys, and Sparkplug B payloads to send them."""

from contextlib import closing
from pathlib import Path

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.kinds import read_source
from edge_pf.gateway.sources.mqtt.sparkplug_payload import payload_class
from tests.support.waiting import wait_until

FLOAT = 9


def source_spec(broker=None, **keys):
    root = {"site": "north", "turbine": "t07", "mqtt": {"host": "127.0.0.1", "port": broker.port if broker else 1}}
    return read_source(Section(keys, "source", Path(), Section(root, "config", Path())))


def subscribed(spec, position=None):
    source = spec.open({"hss": spec}, position)
    wait_until(source._subscription._link.subscribed.is_set, "the subscription")
    return closing(source)


def sparkplug(time_s, *metrics):
    """Each metric is a dict of its fields."""
    return payload_class()(timestamp=round(1000 * time_s), metrics=metrics).SerializeToString()
