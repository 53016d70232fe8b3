"""A `bearing` channel's part of the config."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from edge_pf.anfis import Model
from edge_pf.gateway.channels.bearing_channel import BearingChannel
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import SourceSpec
from edge_pf.gateway.sources.conditions import QUANTITIES, REFERENCE, ConditionSpec
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.gateway.sources.kinds import named_in, read_conditions, read_source, signal_name
from edge_pf.prognosis import Settings
from edge_pf.readings import MOST_REFERENCES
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
        settings, source_keys = section.build(Settings), section.section("source")
        source = read_source(source_keys)
        if isinstance(source, CsvSpec):  # its other temperatures are converted to the channel's unit
            source = replace(source, options=replace(source.options, value_unit=settings.unit))
        own = named_in(source).keys() | set(filter(source_keys.holds, QUANTITIES))  # a folder may have a fixed rpm
        conditions = read_conditions(section, _inherited(of_gateway, settings, source, own))
        references = [name for name in own | conditions.keys() if name not in QUANTITIES]
        if references and settings.quantity != "temperature":
            raise section.error('references are other temperatures, and need quantity = "temperature"')
        if len(references) > MOST_REFERENCES:
            raise section.error(f"a channel takes at most {MOST_REFERENCES} references, not {len(references)}")
        if twice := next((name for name in references if name in own and name in conditions), None):
            raise section.error(f"{twice} is named both in source and in reference_sources")
        report_every_s = section.number("report_every_s", 0.0, least=0, most=YEAR_S)
        return cls(settings, model, report_every_s, source, conditions, component)

    def open(self, state: bytes | None) -> BearingChannel:
        return BearingChannel(self, state)


def _inherited(
    of_gateway: Mapping[str, ConditionSpec], settings: Settings, source: SourceSpec, own: set[str]
) -> dict[str, ConditionSpec]:
    """Returns the gateway's operating conditions that suit a channel. `own` holds those that its source names."""
    is_temperature = settings.quantity == "temperature"
    takes_references = is_temperature and own <= set(QUANTITIES)
    inherited = {}
    for name, spec in of_gateway.items():
        if name.startswith(REFERENCE):  # a list that holds the sister bearings holds this one too
            is_wanted = takes_references and signal_name(spec.source) != signal_name(source)
        else:
            is_wanted = name not in own and (is_temperature or name != "ambient")
        if is_wanted:
            inherited[name] = spec
    return inherited
