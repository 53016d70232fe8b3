"""The kinds of source that give readings, by their name in the config."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import SourceSpec
from edge_pf.gateway.sources.conditions import QUANTITIES, ConditionSpec
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.gateway.sources.modbus.register import ModbusSpec
from edge_pf.gateway.sources.mqtt.sparkplug import SparkplugSpec
from edge_pf.gateway.sources.mqtt.topic import TopicSpec
from edge_pf.times import DAY_S


def _read_folder(section: Section) -> SourceSpec:
    from edge_pf.gateway.sources.files.drop_folder import FolderSpec  # only a gateway that needs it pays its memory

    return FolderSpec.read(section)


def _read_opcua(section: Section) -> SourceSpec:
    with section.placing_errors():
        from edge_pf.gateway.sources.opcua.variable import OpcuaSpec  # which needs its extra

    return OpcuaSpec.read(section)


KINDS: dict[str, Callable[[Section], SourceSpec]] = {
    "csv": CsvSpec.read,
    "mqtt": TopicSpec.read,
    "modbus": ModbusSpec.read,
    "sparkplug": SparkplugSpec.read,
    "opcua": _read_opcua,
    "folder": _read_folder,
}
CONDITION_KINDS = tuple(kind for kind in KINDS if kind != "folder")


def read_source(section: Section) -> SourceSpec:
    spec = KINDS[section.choice("kind", tuple(KINDS))](section)
    section.finish()
    return spec


def read_conditions(section: Section, inherited: Mapping[str, ConditionSpec]) -> dict[str, ConditionSpec]:
    """`power_source` and its like, by quantity. One that is `false` turns the inherited one down."""
    conditions = {}
    for quantity in QUANTITIES:
        key = f"{quantity}_source"
        if key not in section:
            if quantity in inherited:
                conditions[quantity] = inherited[quantity]
        elif section.value(key) is not False:
            conditions[quantity] = _read_condition(section.section(key))
    return conditions


def _read_condition(section: Section) -> ConditionSpec:
    kind = section.choice("kind", CONDITION_KINDS)
    if section.holds("every_s"):
        raise section.error("every_s does not apply here: this source is read whenever the channel has a reading")
    within_s = section.number("within_s", 300.0, least=0, most=DAY_S)
    spec = at_a_glance(read_source(section))
    if hasattr(spec, "every_s"):
        spec = replace(spec, every_s=1.0)  # type: ignore[type-var]
    return ConditionSpec(spec, within_s, is_live=kind != "csv")


def at_a_glance(spec: SourceSpec) -> SourceSpec:
    """The same source for a reader that acknowledges nothing, and must not take over the service's session."""
    return replace(spec, glance=True) if hasattr(spec, "glance") else spec  # type: ignore[type-var]
