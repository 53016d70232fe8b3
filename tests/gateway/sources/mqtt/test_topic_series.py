"""From a topic's messages to one series of readings, with no broker."""

import json

import pytest

from edge_pf.errors import InputError
from edge_pf.gateway.sources.mqtt.message_format import NotOursError
from edge_pf.gateway.sources.mqtt.subscription import Arrival
from edge_pf.gateway.sources.mqtt.topic_series import TopicSeries
from edge_pf.readers import read_trend
from edge_pf.readings import Reading
from tests.support.sources import source_spec

ARRIVAL_S = 1_800_000_000.0  # 2027-01-15T08:00:00Z
TIMED = {"field": "v", "time_field": "t"}
LISTED = {"field": "values.v", "time_field": "values.t"}


def read(messages, **keys):
    """The readings, and the problem at the end."""
    spec = source_spec(kind="mqtt", topic="a", **keys)
    series, readings = TopicSeries("", None, spec.format.condition_fields), []
    for message in messages:
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        try:
            readings += filter(None, map(series.reading, spec.format.samples(Arrival("a", payload, ARRIVAL_S))))
        except NotOursError:
            continue
    return readings, series.problem


def values(messages, **keys):
    readings, problem = read([{"t": 600 * row} | each for row, each in enumerate(messages, 1)], **TIMED | keys)
    return [reading.value for reading in readings], problem


@pytest.mark.parametrize(
    ("keys", "message", "reading"),
    [
        ({}, b" 2.5\r\n", Reading(ARRIVAL_S, 2.5)),
        ({"scale": 0.01}, b'"250"', Reading(ARRIVAL_S, 2.5)),
        ({"field": "a.1.rms"}, {"a": [0, {"rms": "2.5"}]}, Reading(ARRIVAL_S, 2.5)),
        ({"field": "hss.rms"}, {"hss.rms": 2}, Reading(ARRIVAL_S, 2)),
        ({"field": "tags.hss.rms"}, {"tags": {"hss": {"peak": 9}, "hss.rms": 2}}, Reading(ARRIVAL_S, 2)),
        ({"field": "a.b.c.d"}, {"a.b": {"c.d": 2}}, Reading(ARRIVAL_S, 2)),
        ({"field": "1", "time_field": "0"}, [60, 2], Reading(60, 2)),
        ({"field": "a.v", "time_field": "t"}, {"a": {"v": 2, "t": 1}, "t": 60}, Reading(60, 2)),
        ({"field": "v", "time_field": "t", "where": "n=2"}, [{"n": n, "v": n, "t": n} for n in (1, 2)], Reading(2, 2)),
        ({"field": "v", "rpm_field": "n", "power_field": "p"}, {"v": 2, "n": 900}, Reading(ARRIVAL_S, 2, 900)),
        ({"field": "v", "ambient_field": "air"}, {"v": 2, "air": -5}, Reading(ARRIVAL_S, 2, ambient=-5)),
        ({"field": "a.v", "rpm_field": "n.v"}, {"a": {"v": 2}, "n": {"v": 9, "q": False}}, Reading(ARRIVAL_S, 2)),
    ],
)
def test_a_message_is_read_as_its_sender_meant_it(keys, message, reading):
    assert read([message], **keys) == ([reading], None)


@pytest.mark.parametrize(
    ("stamp", "zone"),
    [
        *((1_800_000_000 * 10**digits, None) for digits in (0, 3, 6, 9)),
        ("1800000000000", None),
        ("2027-01-15 08:00:00", None),
        ("2027-01-15T09:00:00+01:00", "Asia/Tokyo"),
        ("2027-01-15T08:00:00.000000000Z", None),
        ("2027-01-15T09:00:00", "Europe/Berlin"),
        ("15.01.2027 09:00", "Europe/Berlin"),
        ("1/15/2027 3:00:00 AM EST", None),
    ],
)
def test_a_time_is_read_in_any_usual_form(stamp, zone):
    [reading], _ = read([{"v": 2, "t": stamp}], **TIMED | ({"time_zone": zone} if zone else {}))
    assert reading.time_s == ARRIVAL_S


def test_the_hour_that_repeats_in_autumn_is_told_from_the_reading_before():
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    messages = [{"v": row, "t": f"2026-10-25T{clock}"} for row, clock in enumerate(clocks)]
    readings, _ = read(messages, **TIMED, time_zone="Europe/Berlin")
    assert [reading.time_s - readings[0].time_s for reading in readings] == [1800 * row for row in range(6)]


@pytest.mark.parametrize(
    ("keys", "payload", "problem"),
    [
        ({}, b"", "not a finite number"),
        ({"scale": 0.001}, b"9999", "placeholder"),
        ({"missing": [7999, -1]}, b"7999", "placeholder"),
        ({"field": "v"}, b'{"v": 3.4e38}', "placeholder"),
        ({}, b"nan", "not a finite number"),
        ({}, b"\xff\xfe", "not a finite number"),
        ({}, b'{"rms": 2}', "for JSON, set field"),
        ({"field": "v"}, b"2.5", "no field v"),
        ({"field": "v"}, b'{"a": {"rms": 2}}', "no field v; it has 'a.rms'"),
        ({"field": "v"}, b"[" * 60_000, "not JSON"),
        ({"field": "v"}, b'{"v": true}', "v is not a finite number"),
        ({"field": "v"}, b'{"v": 1' + b"0" * 400 + b"}", "v is not a finite number"),
        (TIMED, b'{"v": 2, "t": "noon"}', "t is neither"),
        (TIMED, b'{"v": 2, "t": "0001-01-01T00:00+23:00"}', "t is neither"),
        (TIMED, b'{"v": 2, "t": 1e300}', "t is neither"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_message_is_a_reading_that_says_why(keys, payload, problem):
    [reading], _ = read([payload], **keys)
    assert reading.value is None
    assert problem in reading.problem


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ({"q": True}, {"q": False}),
        ({"quality": "GOOD"}, {"quality": "Bad_DeviceFailure"}),
        ({"Quality": 192}, {"Quality": 0}),
        ({"v_valid": 1}, {"v_valid": 0}),
        ({"meta": {"quality": "good"}}, {"meta": {"quality": "uncertain"}}),
        ({}, {"StatusCode": {"Code": 0x8000_0000}}),
    ],
)
def test_a_value_that_its_source_marks_bad_is_skipped(good, bad):
    messages = [{"v": 2} | good, {"v": 2} | good, {"v": 27} | bad, {"v": 3} | good]
    assert values(messages) == ([2, 2, None, 3], None)
    assert values(messages, quality_field="none") == ([2, 2, 27, 3], None)


def test_one_text_that_looks_hexadecimal_does_not_end_a_series_of_whole_numbers():
    taken, problem = values([{"v": "EE"}, *[{"v": "45"}] * 30])
    assert (taken[1], taken[-1], problem) == (None, 45, None)


def test_marks_that_start_bad_are_read_right_once_the_good_one_is_given():
    assert values([{"v": 27, "q": 0}, {"v": 27, "q": 0}, {"v": 2, "q": 1}], good_quality=1)[0] == [None, None, 2]


def test_a_mark_with_an_unusual_name_can_be_named():
    assert values([{"v": 2, "ok?": True}, {"v": 27, "ok?": False}], quality_field="ok?")[0] == [2, None]


@pytest.mark.parametrize(
    "beside",
    [
        lambda row: {"temp_quality": "bad", "oil": {"v": 1, "q": False}},
        lambda row: {"p": 1500, "q": 12 * row},
        lambda row: {"status": "alarm", "level": "high"} if row > 30 else {"status": "ok", "level": "low"},
        lambda row: {"id": row, "seq": row % 4, "bearing": 60 + row % 3, "linkquality": row % 2},
        lambda row: {"correlationId": f"c{row}x", "received": f"2027-01-15T08:{row:02}"},
        lambda row: {"radios": [{"gateway": f"g{row % 2}"}]},
    ],
)
def test_other_fields_of_one_sensor_cost_no_reading(beside):
    assert values([{"v": row} | beside(row) for row in range(50)]) == (list(range(50)), None)


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("addr", lambda which: {"addr": which}),
        ("device.id", lambda which: {"device": {"id": which}}),
        ("sensor", lambda which: {"tags": {"sensor": which}}),
        ("id", lambda which: {"id": which}),
    ],
)
def test_a_second_sensor_is_a_problem_and_where_picks_either(name, label):
    messages = [{"v": value} | label(which) for _ in range(20) for value, which in ((2, "a1"), (63, "b2"))]
    taken, problem = values(messages)
    assert len(set(taken[name == "id" :])) == 1  # a plain id may be a counter, until one comes again
    assert f"{name} is 'a1', 'b2'" in problem
    assert values(messages, where={name: "b2"}) == ([63] * 20, None)


def test_a_measurement_id_that_returns_names_a_series():
    messages = [{"v": value, "MeasurementId": which} for _ in range(20) for value, which in ((2, 7), (63, 8))]
    taken, problem = values(messages)
    assert set(taken[4:]) in ({2}, {63})
    assert "MeasurementId is '7', '8'" in problem


def test_two_hardware_ids_are_two_sensors_whatever_their_addresses():
    taken, problem = values([{"v": row % 2, "dev_eui": f"a{row % 2}", "dev_addr": "b"} for row in range(30)])
    assert set(taken) == {0}
    assert "dev_eui is" in problem


def test_a_field_that_only_looks_like_a_label_can_be_waved_through():
    assert values([{"v": row, "node": row % 8} for row in range(9)], where="node=*") == (list(range(9)), None)


def test_two_values_for_one_time_are_a_problem_even_with_no_label():
    readings, problem = read([{"t": 60 * (row // 2), "v": 63 if row % 2 else 2} for row in range(2, 8)], **TIMED)
    assert [reading.value for reading in readings] == [2] * 3
    assert "several values for one time" in problem


@pytest.mark.parametrize("keys", [LISTED, {"field": "values.0.v", "time_field": "values.0.t"}])
def test_an_item_of_a_list_is_known_by_its_id_and_not_its_place(keys):
    def changed(row, *tags):
        return {"values": [{"id": tag, "v": {"Rms": 2, "Temp": 63}[tag], "t": 60 * row} for tag in tags]}

    messages = [changed(1, "Rms", "Temp"), *(changed(row, "Temp") for row in range(2, 30)), changed(30, "Temp", "Rms")]
    readings, problem = read(messages, **keys)
    assert {reading.value for reading in readings} == {2}
    assert "id is 'Rms', 'Temp'" in problem
    for name in ("id", "values.id", "tag.id"):
        assert read(messages, **LISTED, where={name: "Rms"}) == ([Reading(60, 2), Reading(1800, 2)], None)


def test_a_long_history_that_is_sent_again_is_not_read_again_but_a_clock_set_back_is():
    history = [{"t": 600 * row, "v": row} for row in range(1, 1000)]
    readings, _ = read([*history, *history[300:], {"t": 600, "v": 1000}], **TIMED)
    assert [reading.value for reading in readings] == list(range(1, 1001))


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"where": "id=a"}, "field is missing"),
        ({"field": "v", "where": "a"}, "where must be like"),
        ({"field": "v", "time_zone": "UTC"}, "time_zone needs a time_field"),
        (TIMED | {"time_zone": "Berlin"}, "unknown time zone"),
        ({"missing": "none"}, "missing must be"),
        ({"reference_fields": ["oil"]}, "field is missing"),
        ({"field": "v", "reference_fields": [1]}, "must be a list of texts"),
        ({"bytes": 2}, 'needs format = "hex"'),
    ],
)
def test_a_mistake_in_the_keys_is_named(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        read([], **keys)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("epoch_ns", {"field": "fields.rms", "time_field": "timestamp"}),
        ("kepware_bad_quality", LISTED),
        ("kepware_changed_tags", LISTED | {"where": "id=T07.Hss.Rms"}),
        ("local_time", {"field": "ANALOG.A0", "time_field": "Time", "time_zone": "Europe/Berlin"}),
        ("nested_dotted_key", {"field": "tags.hss.rms", "time_field": "time"}),
        ("two_sensors_one_topic", {"field": "rms", "time_field": "t", "where": "addr=a1"}),
    ],
)
def test_payloads_in_the_shapes_of_real_ones_give_their_right_readings(real_data, name, keys):
    readings, problem = read((real_data / f"misread/mqtt_{name}.jsonl").read_bytes().splitlines(), **keys)
    right = list(read_trend(real_data / f"misread/mqtt_{name}.clean.csv"))
    assert ([reading for reading in readings if not reading.problem], problem) == (right, None)
