"""Limits the time of a whole call.

A socket's own time-out starts again with every byte, so a reply that drips never reaches it. Here the call runs on a
thread of its own, and at the deadline its sockets are shut down. Libraries do not hand those out, but Python's audit
event for `connect` does.
"""

import socket
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class _Call(threading.Thread, Generic[T]):
    def __init__(self, function: Callable[[], T]) -> None:
        super().__init__(name="attempt", daemon=True)
        self.future: Future[T] = Future()
        self.may_connect = True
        self._function = function
        self._sockets: list[socket.socket] = []

    def run(self) -> None:
        try:
            self.future.set_result(self._function())
        except Exception as error:
            self.future.set_exception(error)

    def connecting(self, connection: socket.socket) -> None:
        if not self.may_connect:
            raise TimeoutError
        self._sockets.append(connection.dup())  # TLS takes the original over

    def end(self) -> None:
        self.may_connect = False
        for connection in self._sockets:
            with connection, suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


def call_within(limit_s: float, function: Callable[[], T]) -> T:
    """Calls the function, and raises TimeoutError if it takes too long. Its connections end with the call."""
    call = _Call(function)
    call.start()
    try:
        return call.future.result(limit_s)
    finally:
        call.end()


def stop_connecting() -> None:
    """Makes the running call's further attempts to connect fail with TimeoutError."""
    if isinstance(call := threading.current_thread(), _Call):
        call.may_connect = False


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "socket.connect" and isinstance(call := threading.current_thread(), _Call):
        call.connecting(arguments[0])


sys.addaudithook(_audit)
