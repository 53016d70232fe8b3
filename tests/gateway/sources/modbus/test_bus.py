"""Modbus RTU, against simulated units on a pseudo-terminal and behind a TCP converter."""

import termios
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import serial

from edge_pf.errors import EdgePfError, InputError
from edge_pf.gateway.sources.modbus import bus as modbus_bus
from edge_pf.gateway.sources.modbus.frames import Request, TcpFrame
from tests.support.modbus import Converter, RtuUnits, sealed
from tests.support.sources import source_spec

WORDS = {1: [11, 12], 2: [21, 22], 3: [31, 32]}


def read(units, **keys):
    spec = source_spec(**units.source(type="uint16", **keys))
    return spec.open({"hss": spec}, None).poll().items[0][1].value


@pytest.mark.parametrize("over_tcp", [False, True])
def test_units_on_one_bus_are_only_read_and_one_at_a_time(over_tcp):
    asked = [(unit, register) for unit in WORDS for register in (0, 1)] * 4
    with RtuUnits(WORDS, over_tcp=over_tcp) as units, ThreadPoolExecutor(6) as threads:
        values = list(threads.map(lambda each: read(units, unit=each[0], register=each[1]), asked))
        assert read(units, table="input") == 11
    assert values == [WORDS[unit][register] for unit, register in asked]
    assert units.collisions == 0
    assert {function for _, function in units.requests} == {3, 4}


def test_a_silent_unit_and_a_wrong_register_are_explained_and_leave_the_others_working():
    with RtuUnits(WORDS) as units:
        with pytest.raises(EdgePfError, match=r"unit 9 .* baud, parity"):
            read(units, unit=9, timeout_s=0.1)
        with pytest.raises(EdgePfError, match="no such register"):
            read(units, register=7)
        assert read(units, unit=2) == 21


@pytest.mark.parametrize(("delay_s", "timeout_s"), [(1.1, 0.8), (0.8, 0.1)], ids=["just", "many time-outs"])
def test_a_late_answer_does_not_pass_for_the_next_registers(delay_s, timeout_s):
    with RtuUnits(WORDS) as units:
        units.delays_s = [delay_s]
        with pytest.raises(EdgePfError, match="no valid answer"):
            read(units, timeout_s=timeout_s)
        assert read(units, register=1) == 12


@pytest.mark.parametrize(("framing", "restamps"), [("tcp", False), ("tcp", True), ("rtu", False)])
def test_an_answer_that_a_converter_kept_back_does_not_pass_for_the_next_registers(framing, restamps):
    with Converter(framing, restamps=restamps) as converter:
        with pytest.raises(EdgePfError, match="no valid answer"):
            read(converter, register=100, timeout_s=0.1)
        assert [read(converter, register=register) for register in (200, 100)] == [200, 100]


def test_a_device_that_leaves_the_transaction_id_at_zero_is_read():
    frame = TcpFrame(Request(1, "holding", 0, 1, 1.0), transaction=77)
    assert [reply.words for reply in frame.replies(bytes.fromhex("0000 0000 0005 01 03 02 002a"))] == [(42,)]


def test_an_answer_from_the_other_table_is_not_taken():
    with RtuUnits(WORDS) as units:
        units.alter = lambda request, answer: sealed(bytes([1, 4, 2, 0, 99])) + answer
        assert read(units) == 11


@pytest.mark.parametrize("over_tcp", [False, True])
def test_an_echo_that_has_an_answers_checksum_is_not_a_value(over_tcp):
    with RtuUnits({1: [7] * 1000}, echo=True, over_tcp=over_tcp) as units:
        units.delays_s = [0.1]
        assert read(units, register=0x0302) == 7


@pytest.mark.parametrize(
    "alter",
    [
        lambda request, answer: b"\x00" + answer,
        lambda request, answer: b"\x01\x03\xfe" + answer + b"\xff",
        lambda request, answer: request + answer,
        lambda request, answer: b"\xff" + request + b"\x00" + answer,
    ],
)
@pytest.mark.parametrize("keys", [{}, {"echo": True}])
def test_an_answer_is_found_among_stray_bytes_and_an_echo(alter, keys):
    with RtuUnits(WORDS) as units:
        units.alter = alter
        assert read(units, **keys) == 11


def test_an_answer_with_a_wrong_checksum_is_no_value():
    with RtuUnits(WORDS) as units, pytest.raises(EdgePfError, match="no valid answer"):
        units.alter = lambda request, answer: answer[:3] + b"\x40" + answer[4:]
        read(units, timeout_s=0.2)


def test_an_adapter_may_echo_its_requests():
    with RtuUnits(WORDS, echo=True) as units:
        assert read(units, echo=True) == 11


def test_the_port_is_set_as_the_config_says():
    with RtuUnits(WORDS) as units:
        read(units, baud=19_200, stop_bits=2)
        _, _, flags, _, speed, *_ = termios.tcgetattr(units._port)
    assert (speed, flags & termios.CSTOPB) == (termios.B19200, termios.CSTOPB)


def test_a_port_that_another_program_holds_is_waited_for_and_then_explained(monkeypatch):
    with RtuUnits(WORDS) as units, serial.Serial(units.source()["device"], exclusive=True) as other:
        with monkeypatch.context() as patch, pytest.raises(EdgePfError, match="another program is using it"):
            patch.setattr(modbus_bus, "PORT_WAIT_S", 0)
            read(units)
        threading.Timer(0.1, other.close).start()
        assert read(units) == 11


def test_an_adapter_that_is_plugged_in_later_is_found(tmp_path):
    adapter = tmp_path / "usb-adapter"
    with RtuUnits(WORDS) as units:
        with pytest.raises(EdgePfError, match="plugged in"):
            read(units, device=str(adapter))
        adapter.touch()
        with pytest.raises(EdgePfError, match="not a serial port"):
            read(units, device=str(adapter))
        adapter.unlink()
        adapter.symlink_to(units.source()["device"])
        assert read(units, device=str(adapter)) == 11


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [({"unit": 0}, "unit must be"), ({"host": "127.0.0.1"}, "not both"), ({"parity": "mark"}, "none, even, odd")],
)
def test_a_mistake_in_a_serial_source_is_named(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        source_spec(kind="modbus", device="adapter", register=0, type="int16", **keys)
