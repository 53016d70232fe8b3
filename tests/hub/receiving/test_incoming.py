import json

import pytest

from edge_pf.hub.receiving.incoming import Dropped, Message, read
from edge_pf.wire.messages import MAX_PAYLOAD_BYTES
from tests.support.hub import START_S, alarm, report, resent, status


def verdicts(topic, fields):
    payload = fields if isinstance(fields, bytes) else json.dumps(fields).encode()
    return [item.reason if isinstance(item, Dropped) else "kept" for item in read(topic, payload, retained=False)]


@pytest.mark.parametrize(
    "message",
    [
        report(1),
        report(1, value=3, rul_s={"p05": 10, "p50": None, "p95": None}, from_a_later_release=[1]),
        alarm(1, severity="dire"),
        (status()[0], {"online": False}),
    ],
)
def test_what_the_format_allows_is_kept(message):
    assert verdicts(*message) == ["kept"]


@pytest.mark.parametrize(
    "message",
    [
        *((report(1)[0], payload) for payload in (b"", b"{", b"[]", b"\xff", b"[" * 50_000, b'{"value": NaN}')),
        *((report(1)[0], report(1)[1] | {"seq": seq}) for seq in (0, -1, 1.5, "1", True, None, 2**63)),
        *(report(1, time=time) for time in (None, "yesterday", 5, "9999-12-31T23:59:59-10:00")),
        report(1, value="2"),
        report(1, value=10**400),
        report(1, health="fine"),
        report(1, rul_s={"p50": -1}),
        report(1, stream="a/b"),
        alarm(1, state="maybe"),
        alarm(1, text="half a pair \ud800"),
        status(online="yes"),
        resent(gone=[[5, 4]]),
        ("edge-pf/v1/north/t 07/hss/rul", report(1)[1]),
    ],
    ids=lambda _: "",
)
def test_a_malformed_message_is_dropped(message):
    assert verdicts(*message) == ["malformed"]


def test_the_size_limit_is_exact():
    topic, fields = report(1)
    assert verdicts(topic, json.dumps(fields).encode().ljust(MAX_PAYLOAD_BYTES)) == ["kept"]
    assert verdicts(topic, json.dumps(fields).encode().ljust(MAX_PAYLOAD_BYTES + 1)) == ["oversize"]


@pytest.mark.parametrize("level", ["site", "turbine", "channel", "kind"])
def test_a_payload_must_name_what_its_topic_names(level):
    topic, fields = alarm(1)
    assert verdicts(topic, fields | {level: "other"}) == ["wrong_origin"]


def test_a_resend_answer_cannot_speak_for_another_turbine():
    answer = resent(report(1), alarm(2, at="north/t08/hss"), alarm(3))
    assert verdicts(*answer) == ["kept", "wrong_origin", "kept", "kept"]


@pytest.mark.parametrize("time", ["2026-01-01T00:00:00Z", "2026-01-01T00:00:00", "2026-01-01T02:00:00+02:00"])
def test_times_are_utc_unless_they_say_otherwise(time):
    topic, fields = report(1, time=time)
    [message] = read(topic, json.dumps(fields).encode(), retained=False)
    assert isinstance(message, Message)
    assert message.time_s == START_S
