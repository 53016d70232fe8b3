"""What reading one file of a farm gives."""

from dataclasses import dataclass, field
from pathlib import Path

from edge_pf.readers.kept import Kept
from edge_pf.readers.taken import Taken


@dataclass(frozen=True)
class Piece:
    """What one file holds of one bearing."""

    file: Path
    turbine: str | None  # None where only the file's name tells
    column: str
    quantity: str
    unit: str | None
    taken: Taken
    notes: list[str]
    earliest_s: float
    latest_s: float
    kept: Kept

    def is_mostly_before(self, time_s: float) -> bool:
        return (self.earliest_s + self.latest_s) / 2 <= time_s


@dataclass
class Export:
    path: Path
    first_time_s: float | None = None
    is_read: bool = True
    pieces: list[Piece] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # why, for each signal that is not used
    problems: list[str] = field(default_factory=list)
