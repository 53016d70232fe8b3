"""A real Modbus TCP server on a free loopback port."""

import asyncio
import threading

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
