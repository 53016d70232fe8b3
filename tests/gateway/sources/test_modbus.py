import socket
import time
from pathlib import Path

import pytest

from edge_pf.errors import EdgePfError
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.kinds import read_source
from tests.support.broker import free_port
from tests.support.modbus import Controller

# 2.5 as a float32 in each word order, -2 as an int32, 2.5 as a float64, and a float32 NaN
WORDS = [0x4020, 0x0000, 0x4020, 0xFFFF, 0xFFFE, 0x4004, 0, 0, 0, 0x7FC0, 0]


@pytest.fixture(scope="module")
def controller():
    with Controller(WORDS, inputs=[1234]) as controller:
        yield controller


def source(controller, **keys):
    spec = read_source(Section(controller.source(**keys), "source", Path()))
    return spec.open({"hss": spec}, None)


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({}, 2.5),
        ({"register": 1, "word_order": "little"}, 2.5),
        ({"register": 4, "type": "int16"}, -2),
        ({"register": 4, "type": "uint16"}, 65_534),
        ({"register": 3, "type": "int32"}, -2),
        ({"register": 3, "type": "uint32"}, 2**32 - 2),
        ({"register": 5, "type": "float64"}, 2.5),
        ({"register": 5, "type": "uint64", "word_order": "little"}, 0x4004),
        ({"table": "input", "type": "uint16", "scale": 0.5}, 617),
        ({"register": 9}, None),
        ({"register": 3, "type": "uint16", "scale": 0.001}, None),
    ],
)
def test_registers_are_decoded_by_type_word_order_and_scale(controller, keys, value):
    [(_, reading)] = source(controller, **keys).poll().items
    assert reading.value == value
    assert (reading.problem is None) == (value is not None)


def test_polls_keep_their_pace_whatever_the_wall_clock_does_and_do_not_catch_up(controller, monkeypatch):
    polled, monotonic = source(controller, every_s=600), time.monotonic
    assert polled.poll()
    monkeypatch.setattr(time, "time", lambda: 4e9)
    assert polled.poll() is None
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 6100)
    assert polled.poll()
    assert polled.poll() is None


def test_a_wrong_register_port_or_peer_is_explained(controller):
    with pytest.raises(EdgePfError, match="no such register"):
        source(controller, register=40_001).poll()
    with pytest.raises(EdgePfError, match="cannot connect"):
        source(controller, port=free_port()).poll()
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(EdgePfError, match="no valid answer"):
        source(controller, port=mute.getsockname()[1], timeout_s=0.1).poll()
