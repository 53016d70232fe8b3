"""One line of `edge-pf check`."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "warn", "failed"]
    subject: str
    text: str  # further lines give details
