"""A `bearing` channel's part of the config."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from edge_pf.anfis import Model
from edge_pf.gateway.channels.bearing_channel import BearingChannel
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import SourceSpec
from edge_pf.gateway.sources.conditions import ConditionSpec
from edge_pf.gateway.sources.kinds import read_conditions, read_source
from edge_pf.prognosis import Settings
from edge_pf.times import YEAR_S


@dataclass(frozen=True, slots=True)
class BearingSpec:
    settings: Settings
    model: Model
    report_every_s: float
    source: SourceSpec
    conditions: Mapping[str, ConditionSpec]
    component: str | None = None

    @classmethod
    def read(
        cls, section: Section, model: Model, component: str | None, of_gateway: Mapping[str, ConditionSpec]
    ) -> Self:
        settings, source = section.build(Settings), section.section("source")
        inherited = {
            quantity: spec
            for quantity, spec in of_gateway.items()
            if not any(source.holds(quantity + suffix) for suffix in ("", "_field", "_column"))
            and (quantity != "ambient" or settings.quantity == "temperature")
        }
        return cls(
            settings=settings,
            model=model,
            report_every_s=section.number("report_every_s", 0.0, least=0, most=YEAR_S),
            source=read_source(source),
            conditions=read_conditions(section, inherited),
            component=component,
        )

    def open(self, state: bytes | None) -> BearingChannel:
        return BearingChannel(self, state)
