"""A real Modbus TCP server on a free loopback port, and simulated units that speak Modbus RTU."""

import asyncio
import os
import select
import socket
import struct
import threading
import time
import tty
from contextlib import suppress

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.broker import free_port


class Controller:
    """Unit 1, with these 16-bit words from address 0."""

    def __init__(self, holding, inputs=(0,)):
        self.port = free_port()
        self._tables = holding, inputs
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        self._server = asyncio.run_coroutine_threadsafe(self._listen(), self._loop).result(30)
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result(30)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def source(self, **keys):
        return {"kind": "modbus", "host": "127.0.0.1", "port": self.port, "register": 0, "type": "float32"} | keys

    async def _listen(self):
        bits = [[SimData(0, values=False, datatype=DataType.BITS)] for _ in range(2)]
        words = [[SimData(0, values=list(table), datatype=DataType.REGISTERS)] for table in self._tables]
        server = ModbusTcpServer(SimDevice(1, simdata=(*bits, *words)), address=("127.0.0.1", self.port))
        await server.serve_forever(background=True)
        return server


class RtuUnits:
    """Units on one wire, which is a pseudo-terminal, or a converter's TCP port. Written apart from pymodbus.

    `words` has each unit's registers, or a function that gives them. Other units stay silent.
    """

    def __init__(self, words, *, over_tcp=False, echo=False):
        self.words, self.requests, self.collisions = words, [], 0
        self.delays_s = []  # before each of the next answers
        self.alter = lambda request, answer: answer  # what reaches the master, in one piece
        self._echo, self._stopping = echo, threading.Event()
        self._server = socket.create_server(("127.0.0.1", 0)) if over_tcp else None
        self._wire, self._port = os.openpty()
        tty.setraw(self._port)
        self._thread = threading.Thread(target=self._accept if over_tcp else lambda: self._serve(self._wire))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        os.close(self._wire)
        os.close(self._port)
        if self._server:
            self._server.close()

    def source(self, **keys):
        way = {"device": os.ttyname(self._port), "baud": 115_200}
        if self._server:
            way = {"host": "127.0.0.1", "port": self._server.getsockname()[1], "framing": "rtu"}
        return {"kind": "modbus", "register": 0, "type": "float32", "timeout_s": 10} | way | keys

    def _accept(self):
        while not self._stopping.is_set():
            if select.select([self._server], [], [], 0.02)[0]:
                with self._server.accept()[0] as connection, suppress(OSError):
                    self._serve(connection.fileno())

    def _serve(self, wire):
        while not self._stopping.is_set():
            if not select.select([wire], [], [], 0.02)[0]:
                continue
            if not (request := os.read(wire, 8)):
                return
            unit, function, first, count = struct.unpack(">BBHH", request[:6])
            self.requests.append((unit, function))
            os.write(wire, request * self._echo)
            if unit in self.words and request == sealed(request[:6]):
                time.sleep(self.delays_s.pop(0) if self.delays_s else 0.002)
                self.collisions += wire == self._wire and bool(select.select([wire], [], [], 0)[0])
                words = self.words[unit]() if callable(self.words[unit]) else self.words[unit]
                asked = words[first : first + count]
                answer = struct.pack(f">BBB{len(asked)}H", unit, function, 2 * count, *asked)
                answer = answer if len(asked) == count else bytes([unit, function | 0x80, 2])
                os.write(wire, self.alter(request, sealed(answer)))


class Converter:
    """A serial converter on a TCP port, with each register's own number for its value.

    It keeps back its first answer, and sends that before the next one, on whichever connection is then open.
    """

    def __init__(self, framing, *, restamps=False):
        self._framing, self._restamps = framing, restamps  # the late answer gets the newer request's transaction id
        self._server = socket.create_server(("127.0.0.1", 0))
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._server.close()

    def source(self, **keys):
        way = {"host": "127.0.0.1", "port": self._server.getsockname()[1], "framing": self._framing}
        return {"kind": "modbus", "register": 0, "timeout_s": 10} | way | keys

    def _serve(self):
        waiting, is_first = [], True
        with suppress(OSError):
            while True:
                with self._server.accept()[0] as connection:
                    waiting.append(request := connection.recv(12))
                    if not is_first:
                        connection.sendall(b"".join(self._answer(each, request) for each in waiting))
                        waiting.clear()
                    is_first = False
                    connection.recv(1)

    def _answer(self, request, newest):
        unit, function, first, count = struct.unpack_from(">BBHH", request, 0 if self._framing == "rtu" else 6)
        body = struct.pack(f">BBB{count}H", unit, function, 2 * count, *range(first, first + count))
        if self._framing == "rtu":
            return sealed(body)
        return (newest if self._restamps else request)[:4] + struct.pack(">H", len(body)) + body


def float_words(value):
    return list(struct.unpack(">2H", struct.pack(">f", value)))


def sealed(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return frame + crc.to_bytes(2, "little")
