"""The `csv` source: a trend file that another program appends to, read from the top and then followed."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, cast

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import BATCH_ITEMS, Batch
from edge_pf.gateway.sources.files.followed_file import FollowedFile
from edge_pf.readers import TableOptions, TrendFollower
from edge_pf.readers.taken import Taken


@dataclass(frozen=True, slots=True)
class CsvSpec:
    path: Path
    options: TableOptions
    shared = False

    @classmethod
    def read(cls, section: Section) -> Self:
        return cls(section.path("path"), section.build(TableOptions))

    @property
    def identity(self) -> str:
        return f"file {self.path.name}"  # without its folder, so that moving the file does not read it again

    def open(self, specs: Mapping[str, Self], position: Any) -> "CsvSource":
        [channel] = specs
        return CsvSource(channel, self, position)


class CsvSource:
    def __init__(self, channel: str, spec: CsvSpec, position: Any) -> None:
        self._channel = channel
        self._file = FollowedFile(spec.path, lambda state: TrendFollower(str(spec.path), spec.options, state), position)
        self._told: str | None = None

    @property
    def taken(self) -> Taken | None:
        """The columns that it reads, once a row was read."""
        return self._follower.taken

    @property
    def _follower(self) -> TrendFollower:
        return cast(TrendFollower, self._file.follower)

    def poll(self) -> Batch | None:
        readings = self._file.read(BATCH_ITEMS)
        problem = self._follower.problem
        if not readings and problem == self._told:
            return None
        self._told = problem
        items = [(self._channel, reading) for reading in readings]
        return Batch(items, self._file.position, problem, is_ambiguous=problem is not None)

    def stored(self) -> None:
        """The file is its writer's: nothing to tidy."""

    def close(self) -> None:
        """No file is held open."""
