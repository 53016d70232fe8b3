"""Declares a setting once: its default, its range, its unit and its help. The config key and the flag both use that.

A setting is a field of a dataclass, made by one of the functions here:

    rul_warning_days: float = positive(30.0, "DAYS", "raise a warning when the median RUL is under this")

The class calls `check_settings` on itself. `cli/shared/declared_flags.py` makes the flag `--rul-warning-days DAYS`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from edge_pf.errors import InputError, require_positive, require_whole


@dataclass(frozen=True, slots=True)
class Declaration:
    default: Any
    help: str
    unit: str | None = None  # or the kind of value, as `--help` shows it: DAYS, RPM, NAME
    parse: Callable[[str], Any] = str  # turns a flag's text into the value
    check: Callable[[str, Any], None] | None = None  # takes the name and the value; raises InputError
    choices: Sequence[str] | None = None

    def as_field(self) -> Any:
        return field(default=self.default, metadata={"declaration": self})


def declarations(kind: Any) -> dict[str, Declaration]:
    """Each setting of a dataclass, by its name."""
    return {each.name: each.metadata["declaration"] for each in fields(kind)}


def check_settings(settings: Any) -> None:
    """Raises InputError for the first value that is out of range. None is allowed where it is the default."""
    for name, declaration in declarations(settings).items():
        value = getattr(settings, name)
        if declaration.check and not (value is None and declaration.default is None):
            declaration.check(name, value)


def declared(
    default: Any,
    unit: str,
    help: str,
    *,
    parse: Callable[[str], Any] = str,
    check: Callable[[str, Any], None] | None = None,
) -> Any:
    """A setting with its own form."""
    return Declaration(default, help, unit, parse, check).as_field()


def positive(default: float | None, unit: str, help: str) -> Any:
    return declared(default, unit, help, parse=float, check=require_positive)


def whole(default: int, help: str, *, least: int, most: int) -> Any:
    return declared(default, "N", help, parse=int, check=partial(require_whole, least=least, most=most))


def text(unit: str, help: str) -> Any:
    return declared(None, unit, help, check=_require_text)


def choice(default: str | None, choices: Sequence[str], help: str) -> Any:
    return Declaration(default, help, check=partial(_require_choice, choices=choices), choices=choices).as_field()


def switch(help: str) -> Any:
    """A setting that is off unless it is given."""
    return Declaration(False, help, check=_require_boolean).as_field()


def _require_text(name: str, value: object) -> None:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {value!r}")


def _require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _require_boolean(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
