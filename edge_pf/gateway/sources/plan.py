"""Which sources a config needs, and each one opened together with the sources of its channels' conditions."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from typing import Any

from edge_pf.gateway.config.load import Config
from edge_pf.gateway.sources.base import Source, SourceSpec, SpeedUser
from edge_pf.gateway.sources.conditions import ConditionSpec, JoinedSignal


@dataclass(frozen=True, slots=True)
class Inputs:
    source: Source
    conditions: dict[str, tuple[str, JoinedSignal]]  # by name, each with its channel

    def filled_in(self, items: Sequence[tuple[str, Any]]) -> Sequence[tuple[str, Any]]:
        for channel, condition in self.conditions.values():
            items = [(owner, condition.fill_in(item) if owner == channel else item) for owner, item in items]
            condition.end_batch()
        return items


@dataclass(slots=True)
class FeedPlan:
    name: str  # also the key of the source's stored position
    specs: dict[str, SourceSpec] = field(default_factory=dict)  # by channel
    conditions: dict[tuple[str, str], ConditionSpec] = field(default_factory=dict)  # by channel and condition

    @contextmanager
    def open(self, position_of: Callable[[str], Any]) -> Iterator[Inputs]:
        with ExitStack() as opened:
            first = next(iter(self.specs.values()))
            source = opened.enter_context(closing(first.open(self.specs, position_of(self.name))))
            conditions = {}
            for (channel, quantity), spec in self.conditions.items():
                name = condition_name(channel, quantity, spec)
                condition = opened.enter_context(closing(JoinedSignal(quantity, spec, position_of(name))))
                conditions[name] = channel, condition
                if quantity == "rpm" and isinstance(source, SpeedUser):
                    source.use_speed(channel, condition.at)
            yield Inputs(source, conditions)


def plan_feeds(config: Config) -> dict[str, FeedPlan]:
    plans: dict[str, FeedPlan] = {}
    for channel, entry in config.channels.items():
        source = entry.spec.source
        name = source.identity if source.shared else f"{channel}: {source.identity}"
        plan = plans.setdefault(name, FeedPlan(name))
        plan.specs[channel] = source
        plan.conditions |= {(channel, quantity): spec for quantity, spec in entry.spec.conditions.items()}
    return plans


def condition_name(channel: str, quantity: str, spec: ConditionSpec) -> str:
    return f"{channel}: {quantity} from {spec.source.identity}"
