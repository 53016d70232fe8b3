"""The errors that a user is meant to read. The command line prints them as one line, with no traceback."""

import math
from collections.abc import Iterator
from contextlib import contextmanager


class EdgePfError(Exception):
    """Something failed although the input was right: exit status 1."""


class InputError(EdgePfError, ValueError):
    """A wrong file, option, config key or model: exit status 2. The text names the place and the fix."""


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Wrap the imports of an optional dependency, so that a missing one names the line that installs it."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"the package {error.name} is not installed; in the edge-pf folder, run: pip install -e '.[{extra}]'"
        ) from error


def require_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise InputError(f"{name} must be a number above zero, not {value!r}")


def require_whole(name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
