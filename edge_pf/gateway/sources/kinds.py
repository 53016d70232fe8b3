"""The kinds of source that give readings, by their name in the config."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import ConditionGiver, SourceSpec
from edge_pf.gateway.sources.conditions import QUANTITIES, REFERENCE, ConditionSpec
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.gateway.sources.modbus.register import ModbusSpec
from edge_pf.gateway.sources.mqtt.sparkplug import SparkplugSpec
from edge_pf.gateway.sources.mqtt.topic import TopicSpec
from edge_pf.times import DAY_S

LONGEST_NAME = 64  # of a reference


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
    """Reads `power_source` and its like, and `reference_sources`. One that is `false` drops the inherited one."""
    conditions = {}
    for quantity in QUANTITIES:
        key = f"{quantity}_source"
        if key not in section:
            if quantity in inherited:
                conditions[quantity] = inherited[quantity]
        elif section.value(key) is not False:
            conditions[quantity] = _read_condition(section.section(key))
    if "reference_sources" not in section:
        return conditions | {name: spec for name, spec in inherited.items() if name.startswith(REFERENCE)}
    if (names := section.value("reference_sources")) is not False:
        if not isinstance(names, dict) or not all(isinstance(each, dict) for each in names.values()):
            raise section.error("reference_sources must give each source a name: { oil = { kind = ... } }")
        references = section.section("reference_sources")
        for name in names:
            if not (name.strip() and name.isprintable() and len(name) <= LONGEST_NAME):
                raise references.error(f"a name must be 1 to {LONGEST_NAME} printable characters, not {name!r:.80}")
            conditions[REFERENCE + name] = _read_condition(references.section(name))
    return conditions


def _read_condition(section: Section) -> ConditionSpec:
    section.choice("kind", CONDITION_KINDS)
    if section.holds("every_s"):
        raise section.error("every_s does not apply here: this source is read whenever the channel has a reading")
    within_s = section.number("within_s", None, least=0, most=DAY_S)
    spec = read_source(section)
    if isinstance(spec, ConditionGiver):
        return ConditionSpec(spec.as_condition(), within_s, is_live=True, scale=section.number("scale", 1.0))
    return ConditionSpec(spec, within_s)


def named_in(spec: SourceSpec) -> dict[str, str]:
    """The conditions that a source's own keys name, each with its column or field."""
    if isinstance(spec, TopicSpec):
        return dict(spec.format.condition_fields)
    if isinstance(spec, CsvSpec):
        columns = {quantity: getattr(spec.options, f"{quantity}_column") for quantity in QUANTITIES}
        named = {quantity: column for quantity, column in columns.items() if column}
        return named | {REFERENCE + column: column for column in spec.options.reference_columns}
    return {}


def signal_name(spec: SourceSpec) -> str:
    """Tells the signal that a source reads from any other, which its identity alone may not."""
    if isinstance(spec, TopicSpec):
        part, where = spec.format.field and f"field {spec.format.field}", spec.format.where
    elif isinstance(spec, CsvSpec):
        part, where = spec.options.column and f"column {spec.options.column}", spec.options.where
    else:
        return spec.identity
    name = f"{part} of {spec.identity}" if part else spec.identity
    return name + "".join(f" where {label}={value}" for label, value in where)


def at_a_glance(spec: SourceSpec) -> SourceSpec:
    """The same source for a reader that acknowledges nothing, and must not take over the service's session."""
    return replace(spec, glance=True) if hasattr(spec, "glance") else spec  # type: ignore[type-var]
