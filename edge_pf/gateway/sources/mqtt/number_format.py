"""A message's number, which may be written as text: in decimal, or as hexadecimal bytes as IO-Link masters do."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from edge_pf.gateway.config.section import Section

MOST_BYTES = 32  # of IO-Link's process data
HEX_ADVICE = 'may be hexadecimal; set format = "hex" or format = "decimal"'

_BYTES = re.compile(r"(?:0x)?((?:[0-9a-f]{2})+)", re.IGNORECASE)
_PROCESS_DATA = re.compile(r"pdin|io-?link|process_?data", re.IGNORECASE)


class MayBeHexError(ValueError):
    """The text is not written as a decimal number would be, and the config does not say what it is."""


@dataclass(frozen=True, slots=True)
class NumberFormat:
    name: str | None = None  # "decimal" or "hex", if the user said
    first_byte: int = 0
    bytes: int | None = None  # None: all the rest
    is_signed: bool = False

    @classmethod
    def read(cls, section: Section) -> Self:
        name = section.choice("format", ("decimal", "hex"), None)
        if name != "hex":
            if stray := next(filter(section.holds, ("first_byte", "bytes", "signed")), None):
                raise section.error(f'{stray} needs format = "hex"')
            return cls(name)
        first_byte = section.whole("first_byte", 0, least=0, most=MOST_BYTES - 1)
        return cls(name, first_byte, section.whole("bytes", None, least=1, most=8), section.flag("signed", False))

    def number(self, value: object, what: str) -> float:
        """Raises ValueError."""
        if self.name == "hex":
            return self._from_hex(value, what)
        if self.could_be_hex(value) and _is_odd_for_a_decimal(str(value), what):
            raise MayBeHexError(f"{what} {HEX_ADVICE}")
        return decimal(value, what)

    def could_be_hex(self, value: object) -> bool:
        return self.name is None and isinstance(value, str) and _BYTES.fullmatch(value) is not None

    def _from_hex(self, value: object, what: str) -> float:
        if not isinstance(value, str) or not (digits := _BYTES.fullmatch(value.replace(" ", ""))):
            raise ValueError(f"{what} is not hexadecimal bytes")
        data = bytes.fromhex(digits[1])
        chosen = data[self.first_byte :][: self.bytes]
        if len(chosen) < (self.bytes or 1) or len(chosen) > 8:
            raise ValueError(f"{what} has {len(data)} bytes; say which hold the value with first_byte and bytes")
        return float(int.from_bytes(chosen, "big", signed=self.is_signed))


def decimal(value: object, what: str) -> float:
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := float(value)):
                return number
    raise ValueError(f"{what} is not a finite number")


def _is_odd_for_a_decimal(text: str, what: str) -> bool:
    return text.startswith("0") or not text.isdecimal() or _PROCESS_DATA.search(what) is not None
