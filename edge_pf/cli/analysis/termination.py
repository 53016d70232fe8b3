"""Lets a command clean up when it is told to stop."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]  # Windows has no SIGHUP


@contextmanager
def exiting_on_termination() -> Iterator[None]:
    """Turns SIGTERM and SIGHUP into `SystemExit`, so that `with` blocks remove their files and child processes."""
    wanted = [number for number in _SIGNALS if signal.getsignal(number) is signal.SIG_DFL]  # `nohup` ignores SIGHUP
    for number in wanted:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in wanted:
            signal.signal(number, signal.SIG_DFL)
