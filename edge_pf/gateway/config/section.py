"""One table of the config file, read key by key, so that every mistake is reported with its place.

Ask for each key that you know, then call `finish`: any other key is refused with a suggestion.
"""

import difflib
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, TypeVar

from edge_pf.errors import InputError

T = TypeVar("T")

LARGEST_NUMBER = 1e300


class ConfigError(InputError):
    """An `InputError` that already names its place in the config file."""


class Section:
    """Reads one table's keys. A key is required unless its getter is given a default, which may be None."""

    def __init__(self, values: dict[str, Any], place: str, folder: Path, root: "Section | None" = None) -> None:
        self.place = place  # such as `edge-pf.toml: channel "hss": source`
        self.folder = folder  # what relative paths start from
        self.root: Section = root or self  # the top of the file
        self._values = values
        self._known: set[str] = set()

    def __contains__(self, key: str) -> bool:
        self._known.add(key)
        return key in self._values

    def holds(self, key: str) -> bool:
        """Whether the key is there. Unlike `in`, this does not make it a known one."""
        return key in self._values

    def error(self, text: str) -> ConfigError:
        return ConfigError(f"{self.place}: {text}")

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Give this section's place to an `InputError` from code that knows nothing of the config."""
        try:
            yield
        except ConfigError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None

    def value(self, key: str, default: Any = MISSING) -> Any:
        """The value unchecked."""
        if key in self:
            if type(self._values[key]) is int and abs(self._values[key]) >= 2**63:  # TOML's limit, not tomllib's
                raise self.error(f"{key} is too large")
            return self._values[key]
        if default is MISSING:
            misspelt = _closest(key, self._values.keys() - self._known, cutoff=0.75)
            raise self.error(f"{key} is missing" + (f"; is {misspelt!r} meant to be {key}?" if misspelt else ""))
        return default

    def text(self, key: str, default: Any = MISSING) -> Any:
        value = self.value(key, default)
        if key in self and (not isinstance(value, str) or not value or "\0" in value):
            raise self._wrong(key, "text in quotes")
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        """A list, which may be left out. One text needs no brackets."""
        value = self.value(key, [])
        values = [value] if isinstance(value, str) else value
        if not isinstance(values, list) or not all(isinstance(each, str) and each for each in values):
            raise self._wrong(key, 'a list of texts, such as ["oil", "winding"]')
        return tuple(values)

    def choice(self, key: str, choices: Sequence[str], default: Any = MISSING) -> Any:
        value = self.value(key, default)
        if key in self and (value := str(value).lower()) not in choices:
            raise self._wrong(key, f"one of {', '.join(choices)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        value = self.value(key, default)
        if not isinstance(value, bool):
            raise self._wrong(key, "true or false")
        return value

    def number(
        self, key: str, default: Any = MISSING, *, least: float = -LARGEST_NUMBER, most: float = LARGEST_NUMBER
    ) -> Any:
        value = self.value(key, default)
        if key not in self:
            return value
        if type(value) not in (int, float) or not least <= value <= most:
            lower = f" from {least:g}" if least > -LARGEST_NUMBER else ""
            upper = f" up to {most:g}" if most < LARGEST_NUMBER else ""
            raise self._wrong(key, f"a number{lower}{upper}")
        return float(value)

    def whole(self, key: str, default: Any = MISSING, *, least: int, most: int) -> Any:
        value = self.value(key, default)
        if key in self and (type(value) is not int or not least <= value <= most):
            raise self._wrong(key, f"a whole number from {least} to {most}")
        return value

    def path(self, key: str, default: Any = MISSING) -> Any:
        """A `Path`, relative to the config file."""
        text = self.text(key, default)
        return self.folder / os.path.expanduser(text) if key in self else text  # noqa: PTH111  (never raises)

    def section(self, key: str, *, required: bool = True) -> "Section":
        values = self.value(key, MISSING if required else {})
        if not isinstance(values, dict):
            raise self._wrong(key, f"a table, such as {key} = {{ ... }}")
        return Section(values, f"{self.place}: {key}", self.folder, self.root)

    def build(self, kind: type[T], **given: Any) -> T:
        """A dataclass that checks its own values. Each field that is not `given` comes from the key of its name."""
        for field in fields(kind):  # type: ignore[arg-type]
            required = field.default is MISSING and field.default_factory is MISSING
            if field.init and field.name not in given and (field.name in self or required):
                value = self.value(field.name)
                given[field.name] = tuple(value) if isinstance(value, list) else value
        with self.placing_errors():
            return kind(**given)

    def finish(self) -> None:
        for key in self._values:
            if key not in self._known:
                meant = _closest(key, self._known, cutoff=0.6)
                advice = f"did you mean {meant}?" if meant else f"the keys here are {', '.join(sorted(self._known))}"
                raise self.error(f"unknown key {key!r}; {advice}")

    def _wrong(self, key: str, expected: str) -> ConfigError:
        return self.error(f"{key} must be {expected}, not {self._values[key]!r:.80}")


def _closest(word: str, candidates: Iterable[str], cutoff: float) -> str | None:
    spellings = {candidate.lower(): candidate for candidate in sorted(candidates)}
    matches = difflib.get_close_matches(word.lower(), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None
