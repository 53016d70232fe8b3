"""A line on the terminal that says how far a long replay or survey has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from edge_pf.readers import Trend
from edge_pf.readings import Reading

EVERY_S = 1.0
ROWS_BETWEEN_LOOKS = 1000
BAR_WIDTH = 30
CLEAR_LINE = "\r\x1b[K"


def with_progress(trend: Trend, name: str) -> Iterator[Reading]:
    """The readings, with a line of progress if they take long and standard error is a terminal."""
    if not sys.stderr.isatty():
        yield from trend
        return
    due_s = time.monotonic() + EVERY_S
    try:
        for row, reading in enumerate(trend):
            if row % ROWS_BETWEEN_LOOKS == 0 and time.monotonic() >= due_s:
                due_s = time.monotonic() + EVERY_S
                _show(f"{name}: {100 * row // len(trend)} % of {len(trend):,} rows\r")
            yield reading
    finally:
        _show("")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    """What to call with a step's name, its finished parts and all its parts. None where a program reads the output."""
    if not sys.stderr.isatty():
        yield None
        return
    try:
        yield _show_bar
    finally:
        _show("")


def _show_bar(step: str, done: int, total: int) -> None:
    bar = "#" * (BAR_WIDTH * done // max(total, 1))
    _show(f"[{bar:-<{BAR_WIDTH}}] {step}: {done:,} of {total:,}\r")


def _show(text: str) -> None:
    print(CLEAR_LINE + text, end="", file=sys.stderr, flush=True)
