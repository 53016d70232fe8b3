"""What the service asks of a channel: one watched part of the turbine. A channel does no I/O and reads no clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, Protocol

from edge_pf.alarms import Alarm
from edge_pf.gateway.sources.base import SourceSpec

if TYPE_CHECKING:
    from edge_pf.gateway.sources.conditions import ConditionSpec


class Skip(Enum):
    """Why an item was skipped, as far as that decides whether the channel is still watching."""

    STANDSTILL = auto()  # there is nothing to watch
    LOW_LOAD = auto()  # the machine works too little to be judged, or seems to
    LOUD = auto()  # the same, and yet the value is over the threshold
    FAULT = auto()  # anything else


@dataclass(frozen=True, slots=True)
class Outcome:
    """What one item from the source led to."""

    alarms: Sequence[Alarm] = ()  # changes only
    report: dict[str, Any] | None = None  # to publish on the `rul` topic
    skipped: str | None = None  # why the item was not used
    can_wait: bool = False  # nothing is lost if the state and the source's position stay unstored, together
    skip: Skip = Skip.FAULT  # if it was skipped
    time_s: float | None = None  # the item's own
    value: float | None = None


class Channel(Protocol):
    sends_reports: bool  # if not, it sends only alarms

    @property
    def open_alarms(self) -> Sequence[Alarm]: ...

    @property
    def is_learning(self) -> bool:
        """Whether it has yet to learn what is healthy."""

    def update(self, item: Any) -> Outcome: ...

    def silence(self, silent_s: float, now_s: float) -> Sequence[Alarm]:
        """Raises or clears the `silent` alarm, given the time since the source last gave anything.

        Returns changes only.
        """

    def reset(self, now_s: float) -> Sequence[Alarm]:
        """Clears the open alarms and starts learning again, as after a replacement."""

    def correction(self, now_s: float) -> dict[str, Any] | None:
        """Returns a report to replace the last one, if a reset or new settings have changed the health."""

    def save(self) -> bytes:
        """Returns the state, with a format version. A channel opened from it continues exactly."""


class ChannelSpec(Protocol):
    """A channel's part of the config."""

    @property
    def source(self) -> SourceSpec: ...

    @property
    def conditions(self) -> "Mapping[str, ConditionSpec]":
        """Other sources that fill in fields of each Reading, by field. Empty for most channels."""

    def open(self, state: bytes | None) -> Channel:
        """Makes the channel from a saved state, even one with other settings.

        Raises InputError for a damaged or foreign one.
        """
