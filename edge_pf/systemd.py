"""Tells systemd that a service is ready, alive, reloading or stopping (sd_notify). Does nothing outside systemd."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        self._alive_every_s = int(watchdog_us) / 4e6 if watchdog_us.isdecimal() else None
        self._next_alive_s = 0.0

    def ready(self) -> None:
        self._send("READY=1")

    def alive(self) -> None:
        """Feed the watchdog. Call it from the loop that does the work, as often as you like, also when idle."""
        if self._alive_every_s is not None and time.monotonic() >= self._next_alive_s:
            self._next_alive_s = time.monotonic() + self._alive_every_s
            self._send("WATCHDOG=1")

    def reloading(self) -> None:
        """Follow it with `ready`, whether or not the reload worked."""
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, text: str) -> None:
        if self._address:
            # If systemd cannot be told, it acts on the silence itself.
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.settimeout(1.0)
                sender.sendto(text.encode(), self._address)
