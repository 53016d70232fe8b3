import jsonschema
import pytest

from edge_pf.wire.messages import MAX_PAYLOAD_BYTES, ResendRequest, Topic, decode, encode, is_name
from tests.support.gateway import PREFIX, assert_fits_schema, failing_bearing, monitor_messages


@pytest.mark.parametrize(
    ("text", "topic"),
    [
        ("edge-pf/v1/north/t07/status", Topic("north", "t07", "status")),
        ("edge-pf/v1/north/t07/status/rul", Topic("north", "t07", "rul", "status")),
        ("edge-pf/v1/Nørre/t.7/hss/alarm/short_rul", Topic("Nørre", "t.7", "alarm", "hss", "short_rul")),
    ],
)
def test_a_topic_is_built_and_parsed_alike(text, topic):
    assert (Topic.parse(text), str(topic)) == (topic, text)


@pytest.mark.parametrize(
    "text", ["north/t07/status", "edge-pf/v2/north/t07/status", "edge-pf/v1/north//status", f"{PREFIX}/hss/alarm"]
)
def test_a_foreign_topic_is_not_parsed(text):
    assert Topic.parse(text) is None


@pytest.mark.parametrize("text", ["", "a/b", "a+", "#", "$SYS", "a b", "a\n", "..", "-a", "a" * 65, 7])
def test_a_name_cannot_change_the_shape_of_a_topic(text):
    assert not is_name(text)


@pytest.mark.parametrize(
    "payload",
    [
        b"[]",
        b'{"a": NaN}',
        b'{"a": 1e999}',
        b"\xff",
        b"[" * 60_000,
        b'{"a":' * 33 + b"1" + b"}" * 33,
        b"{}" + b" " * MAX_PAYLOAD_BYTES,
    ],
    ids=len,
)
def test_decoding_refuses_all_but_a_finite_json_object_within_the_limit(payload):
    with pytest.raises(ValueError, match=r"JSON|finite|utf-8|nested|limit"):
        decode(payload)


@pytest.mark.parametrize("ranges", [[], [[0, 1]], [[2, 1]], [[1, 2**53]], [[1.0, 2]], [[True, 2]], [[1, 1]] * 101, "1"])
def test_a_resend_request_needs_a_short_list_of_real_ranges(ranges):
    with pytest.raises(ValueError, match="ranges"):
        ResendRequest.decode(encode({"stream": "a1", "ranges": ranges}))


def test_a_resend_request_survives_the_wire_and_fits_the_schema():
    request = ResendRequest("a1", ((1, 5), (9, 9)))
    assert ResendRequest.decode(request.encode()) == request
    assert_fits_schema(f"{PREFIX}/resend", decode(request.encode()))


@pytest.mark.parametrize("change", [{"seq": 0}, {"health": "fine"}, {"rul_s": {"p50": 1}}, {"undescribed": 1}])
def test_the_schema_refuses_a_wrong_report(change):
    [report] = monitor_messages(failing_bearing(100)[:1])
    report |= {"site": "north", "turbine": "t07", "channel": "hss", "stream": "a1", "seq": 1}
    assert_fits_schema(f"{PREFIX}/hss/rul", report)
    with pytest.raises(jsonschema.ValidationError):
        assert_fits_schema(f"{PREFIX}/hss/rul", report | change)
