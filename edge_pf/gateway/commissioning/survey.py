"""A look at a source, to find the signals that it offers."""

from pathlib import Path

from edge_pf.errors import InputError
from edge_pf.gateway.commissioning.signals import Keys, Signal, named_signal
from edge_pf.gateway.commissioning.table_survey import survey_table
from edge_pf.gateway.commissioning.topic_survey import survey_topic
from edge_pf.gateway.config.section import Section
from edge_pf.vibration import INDICATORS


def survey(source: Keys, gateway: Keys, wait_s: float) -> list[Signal]:
    """Looks at a source, and lists its signals.

    `gateway` is the top of the config, so far. A topic may stay silent for `wait_s`, and then offers nothing.
    """
    section = Section(_as_read(source), "source", Path.cwd(), Section(_as_read(gateway), "broker", Path.cwd()))
    match source["kind"]:
        case "csv":
            return survey_table(section, source, gateway.get("turbine"))
        case "mqtt":
            return survey_topic(section, source, wait_s)
        case "opcua":
            from edge_pf.gateway.commissioning.node_survey import survey_server  # which needs its extra

            return survey_server(section, source)
        case "folder":
            return [named_signal(source, indicator) for indicator in INDICATORS]
    raise InputError(f"it cannot look at a source of the kind {source['kind']}")


def _as_read(keys: Keys) -> Keys:
    """The keys as they would come from the config file."""
    return {
        key: _as_read(value) if isinstance(value, dict) else str(value) if isinstance(value, Path) else value
        for key, value in keys.items()
    }
