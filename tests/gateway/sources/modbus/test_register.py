import socket
import struct
import threading
import time

import numpy as np
import pytest

from edge_pf.errors import EdgePfError
from edge_pf.gateway.sources.base import Pace
from tests.support.broker import free_port
from tests.support.modbus import Controller, RtuUnits, float_words
from tests.support.sources import source_spec

# 2.5 as a float32 in each word order, -2 as an int32, 2.5 as a float64, and a float32 NaN
WORDS = [0x4020, 0x0000, 0x4020, 0xFFFF, 0xFFFE, 0x4004, 0, 0, 0, 0x7FC0, 0]


@pytest.fixture(scope="module")
def controller():
    with Controller(WORDS, inputs=[1234]) as controller:
        yield controller


def source(controller, **keys):
    spec = source_spec(**controller.source(**keys))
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
        ({"register": 5, "type": "uint16", "byte_order": "little"}, 0x0440),
        ({"table": "input", "type": "uint16", "scale": 0.5, "missing": 1234}, None),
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


@pytest.mark.parametrize("abruptly", [False, True])
def test_a_device_that_accepts_and_closes_is_not_called_unreachable(controller, abruptly):
    def hang_up():
        with server.accept()[0] as connection:
            connection.recv(100)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", abruptly, 0))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=hang_up).start()
        with pytest.raises(EdgePfError, match="accepted the connection and closed it"):
            source(controller, port=server.getsockname()[1], timeout_s=30).poll()


@pytest.mark.parametrize(
    ("words", "word_order", "byte_order"),
    [
        ([0x4017, 0xAE14], "big", "big"),
        ([0xAE14, 0x4017], "little", "big"),
        ([0x1740, 0x14AE], "big", "little"),
        ([0x14AE, 0x1740], "little", "little"),
    ],
)
def test_each_of_the_four_orders_reads_only_under_its_own_name(words, word_order, byte_order):
    with RtuUnits({1: words}) as units:
        right = source(units, word_order=word_order, byte_order=byte_order).poll()
        wrong = source(units, word_order=word_order, byte_order="big" if byte_order == "little" else "little").poll()
    assert (right.items[0][1].value, right.problem) == (pytest.approx(2.37), None)
    assert wrong.items[0][1].value is None
    assert "byte_order" in wrong.problem


def values_read(monkeypatch, values, **keys):
    monkeypatch.setattr(Pace, "is_due", True)
    served = iter(values)
    with RtuUnits({1: lambda: float_words(next(served))}, over_tcp=True) as units:
        polled = source(units, **keys)
        return [polled.poll().items[0][1].value for _ in values]


def test_a_wrong_order_is_not_believed_when_it_happens_to_look_plausible(monkeypatch):
    levels = [2.37, *np.random.default_rng(0).normal(2, 0.1, 60)]
    assert set(values_read(monkeypatch, levels, word_order="little")) == {None}


def test_a_right_order_is_still_believed_when_a_stopped_machine_reads_next_to_nothing(monkeypatch):
    speeds = [*np.linspace(1500.1, 10.1, 20), 0, 1e-12, 1e-20, 3e-30]
    assert values_read(monkeypatch, speeds) == pytest.approx(speeds)
