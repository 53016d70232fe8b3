"""Sparkplug B. The payloads named here were encoded by Eclipse Tahu: see tahu/encode.js."""

import base64
import json
import zlib
from pathlib import Path

import pytest

from edge_pf.errors import InputError
from edge_pf.gateway.sources.mqtt.sparkplug_metric import MetricTracker
from edge_pf.gateway.sources.mqtt.sparkplug_payload import COMPRESSED, MOST_BYTES, decode, payload_class
from edge_pf.gateway.sources.mqtt.subscription import Arrival
from tests.support.broker import Subscriber
from tests.support.sources import FLOAT, source_spec, sparkplug, subscribed
from tests.support.waiting import wait_until

START_S = 1_800_000_000
TAHU = json.loads((Path(__file__).parent / "tahu/payloads.json").read_text())


def spec(broker=None, **keys):
    return source_spec(broker, **{"kind": "sparkplug", "group": "north", "node": "t07", "metric": "Hss/Rms"} | keys)


def message(text):
    """From `NDATA data`: a kind of message, and a payload's name."""
    kind, name = text.split()
    return f"spBv1.0/north/{kind}/t07" + ("/cms" if kind.startswith("D") else ""), base64.b64decode(TAHU[name])


def values(tracker, *texts):
    return [reading.value for text in texts for reading in tracker.readings(Arrival(*message(text), START_S))]


@pytest.mark.parametrize(
    ("metric", "value"),
    [
        *{"Hss/Rms": 2.5, "Hss/Temp": 63.25, "Gearbox/Hss": 1.5, "Text": 4.5, "Switch": None}.items(),
        *{"Int8": -5, "Int16": -300, "Int32": -70_000, "UInt32": 3e9, "Int64": -5e9}.items(),
    ],
)
def test_each_type_of_metric_is_read(metric, value):
    assert values(MetricTracker(spec(metric=metric).metric), "NBIRTH birth") == [value]


@pytest.mark.parametrize(
    ("texts", "expected", "problem"),
    [
        (["NDATA data", "NDATA other_data", "NDATA named_data"], [2.75, 3], None),
        (["NDATA null", "NDATA stale", "NDATA history"], [None] * 2, None),
        (["NDATA gzip", "NDATA deflate"], [3.25] * 2, None),
        (["NCMD data"], [], None),
        (["NDEATH earlier_death", "NDATA data"], [2.75], None),
        (["NDEATH death", "NDATA swapped_data"], [], "the node is offline"),
        (["NDEATH death", "NBIRTH swapped_birth", "NDATA swapped_data"], [3.5, 3.75], None),
        (["NDATA unknown_alias", "NDATA data"], [], "its aliases have changed"),
        (["NDATA other_type"], [], "its aliases have changed"),
    ],
)
def test_a_metric_is_followed_after_its_birth(texts, expected, problem):
    tracker = MetricTracker(spec().metric)
    assert values(tracker, "NBIRTH birth", *texts) == [2.5, *expected]
    assert problem in tracker.problem if problem else tracker.problem is None


def test_a_member_of_a_template_is_followed_by_the_templates_alias():
    assert values(MetricTracker(spec(metric="Gearbox/Hss").metric), "NBIRTH birth", "NDATA template_data") == [
        1.5,
        1.75,
    ]


def test_a_devices_metric_is_not_its_nodes_and_dies_with_either():
    tracker = MetricTracker(spec(device="cms").metric)
    assert values(tracker, "NBIRTH birth", "NDATA data", "DBIRTH birth", "DDATA data") == [2.5, 2.75]
    assert (values(tracker, "DDEATH death"), tracker.value) == ([], None)
    assert "the device is offline" in tracker.problem
    assert values(tracker, "DBIRTH birth", "NDEATH death", "DDATA data") == [2.5]


def test_a_misspelt_metric_and_a_missed_birth_are_explained():
    misspelt, late = MetricTracker(spec(metric="HSS/Rms").metric), MetricTracker(spec().metric)
    assert values(misspelt, "NBIRTH birth", "NDATA data") + values(late, "NDATA data") == []
    assert "no such metric; the nearest are Hss/Rms" in misspelt.problem
    assert "no birth has been heard" in late.problem


def test_data_with_no_type_takes_the_births():
    tracker = MetricTracker(spec(metric="Int16", scale=0.5).metric)
    values(tracker, "NBIRTH birth")
    payload = sparkplug(START_S + 60, {"alias": 4, "int_value": 0xFFFE})
    [reading] = tracker.readings(Arrival("spBv1.0/north/NDATA/t07", payload, START_S))
    assert (reading.time_s, reading.value) == (START_S + 60, -1)


def test_what_is_no_payload_or_unpacks_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="not Sparkplug B"):
        decode(b'{"rms": 2}')
    with pytest.raises(ValueError, match="unpack to more than"):
        decode(payload_class()(uuid=COMPRESSED, body=zlib.compress(bytes(10 * MOST_BYTES))).SerializeToString())


def test_a_wildcard_in_a_level_is_refused():
    with pytest.raises(InputError, match="node must be one level"):
        spec(node="+")


def next_values(source):
    batch = wait_until(lambda: (batch := source.poll()) and batch.items and batch)
    return [reading.value for _, reading in batch.items], json.loads(json.dumps(batch.position))


def test_an_alias_outlasts_a_restart_and_nothing_is_ever_published(broker):
    with Subscriber(broker.options(), "#") as node:
        with subscribed(spec(broker)) as source:
            node.publish(*message("NBIRTH birth"))
            _, position = next_values(source)
        with subscribed(spec(broker), position) as source:
            node.publish(*message("NDATA data"))
            assert next_values(source)[0] == [2.75]
        wait_until(lambda: node.on("NDATA"))
    assert len(node.messages) == 2


def test_a_birth_that_the_broker_kept_gives_the_alias_but_no_reading(broker):
    topic, birth = message("NBIRTH birth")
    with Subscriber(broker.options(), "$sparkplug/#") as node:
        node.publish(f"$sparkplug/certificates/{topic}", birth, retain=True)
        wait_until(lambda: node.messages)
        with subscribed(spec(broker, stored_births=True)) as source:
            node.publish(*message("NDATA data"))
            assert next_values(source)[0] == [2.75]


def test_an_unchanged_value_is_sampled_until_its_node_dies(broker):
    with Subscriber(broker.options()) as node, subscribed(spec(broker, every_s=1)) as source:
        node.publish("spBv1.0/north/NBIRTH/t07", sparkplug(1, {"name": "Hss/Rms", "datatype": FLOAT, "float_value": 2}))
        assert next_values(source)[0] + next_values(source)[0] == [2, 2]
        node.publish(*message("NDEATH death"))
        assert wait_until(lambda: (batch := source.poll()) and batch.problem and batch).items == []
