"""The Unix socket through which `edge-pf status` and `edge-pf reset` reach a running service.

It lies in the state folder and only the service's user may open it. One line of JSON goes each way.
"""

import json
import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from edge_pf.errors import EdgePfError, InputError

SOCKET_NAME = "control.sock"
ANSWER_TIMEOUT_S = 30.0
MOST_REQUEST_BYTES = 4096
LONGEST_ADDRESS = 100  # the kernel's limit is a little over this

Json = dict[str, Any]

log = logging.getLogger(__name__)


class ControlServer:
    """Serves the socket, while the store's lock is held. `answer` is called on the service's loop, by way of `post`."""

    def __init__(
        self, folder: Path, answer: Callable[[Json], Json], post: Callable[[Callable[[], None]], None]
    ) -> None:
        self._path, self._answer, self._post = folder / SOCKET_NAME, answer, post
        self._listener = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)
            with _address(folder) as address:
                self._listener.bind(address)
            self._path.chmod(0o600)
            self._listener.listen()
        except OSError as error:  # watching the bearings matters more
            log.warning("edge-pf status and reset will not work: cannot create %s: %s", self._path, error.strerror)
            return
        threading.Thread(target=self._serve, name="control", daemon=True).start()

    def close(self) -> None:
        with suppress(OSError):
            self._path.unlink()
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _serve(self) -> None:
        while self._listener.fileno() >= 0:
            try:
                connection, _ = self._listener.accept()
            except OSError:
                threading.Event().wait(1.0)
                continue
            with suppress(OSError, ValueError, RecursionError), connection, connection.makefile("rb") as lines:
                connection.settimeout(2.0)
                connection.sendall(json.dumps(self._ask_loop(json.loads(lines.readline(MOST_REQUEST_BYTES)))).encode())

    def _ask_loop(self, request: Json) -> Json:
        future: Future[Json] = Future()

        def answer() -> None:
            try:
                future.set_result(self._answer(request))
            except Exception as error:
                future.set_result({"error": str(error), "wrong_use": isinstance(error, InputError)})

        self._post(answer)
        return future.result(ANSWER_TIMEOUT_S)


def ask_service(folder: Path, request: Json) -> Json | None:
    """Sends a request to the running service and returns its answer, or None if no service is listening."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(ANSWER_TIMEOUT_S)
        try:
            with _address(folder) as address:
                connection.connect(address)
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as lines:
                answer: Json = json.loads(lines.read())
        except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
            return None
        except PermissionError:
            raise InputError(f"no permission to open {folder}; run this as the service's user, or with sudo") from None
        except (OSError, ValueError):
            raise EdgePfError("the service is running but does not answer") from None
    if "error" in answer:
        raise (InputError if answer["wrong_use"] else EdgePfError)(answer["error"])
    return answer


@contextmanager
def _address(folder: Path) -> Iterator[str]:
    """Gives the socket's address. A path that is too long for one is reached through a descriptor of its folder."""
    if len(bytes(folder / SOCKET_NAME)) <= LONGEST_ADDRESS:
        yield str(folder / SOCKET_NAME)
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)
