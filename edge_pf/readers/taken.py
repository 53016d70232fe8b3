"""Which columns were taken for what, and in which unit: the line that `replay`, `init` and `check` print."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

SPOKEN = {"rpm": "speed", "power": "power", "ambient": "ambient"}


class Named(NamedTuple):
    """A column, a tag or any other signal."""

    name: str
    unit: str | None = None

    def __str__(self) -> str:
        name = unicodedata.normalize("NFKC", self.name)
        if self.unit and (name == self.unit or f"({self.unit})" in name or f"[{self.unit}]" in name):
            return self.name
        return f"{self.name} ({self.unit or 'no unit'})"


@dataclass(frozen=True, slots=True)
class Taken:
    value: Named
    conditions: Mapping[str, Named] = field(default_factory=dict)  # by "rpm", "power" and "ambient"
    references: tuple[Named, ...] = ()

    @classmethod
    def of(cls, value: Named, signals: list[tuple[str, Named]]) -> Self:
        """Builds it from `signals`, which are pairs of a quantity (a condition or "reference") and its column."""
        conditions = {quantity: named for quantity, named in signals if quantity in SPOKEN}
        return cls(value, conditions, tuple(named for quantity, named in signals if quantity not in SPOKEN))

    def __str__(self) -> str:
        parts = [f"value: {self.value}"]
        parts += [f"{word}: {self.conditions.get(quantity, 'none')}" for quantity, word in SPOKEN.items()]
        if self.references:
            parts.append(f"references: {', '.join(map(str, self.references))}")
        return "; ".join(parts)
