"""The gateway's config, checked and with its models loaded. docs/configure.md describes every key."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from edge_pf.anfis import Model, load_model
from edge_pf.gateway.channels.base import ChannelSpec
from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.commands.config import CommandsConfig, read_commands
from edge_pf.gateway.config.broker_keys import read_broker
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.config.toml_file import read_toml
from edge_pf.gateway.sources.conditions import ConditionSpec
from edge_pf.gateway.sources.kinds import read_conditions
from edge_pf.gateway.store.outbox import Capacity
from edge_pf.times import DAY_S
from edge_pf.wire.broker_options import BrokerOptions
from edge_pf.wire.messages import is_name, require_name

MOST_CHANNELS = 256
CHANNEL_KINDS = ("bearing", "generator")


@dataclass(frozen=True, slots=True)
class UplinkConfig:
    site: str
    turbine: str
    broker: BrokerOptions
    heartbeat_s: float

    @property
    def name(self) -> str:
        return f"{self.site}/{self.turbine}"

    @property
    def client_id(self) -> str:
        return f"edge-pf.{self.site}.{self.turbine}"


@dataclass(frozen=True, slots=True)
class ChannelConfig:
    kind: str
    spec: ChannelSpec
    component: str | None = None  # the part that it watches, which other channels may watch too


@dataclass(frozen=True, slots=True)
class Config:
    path: Path
    state_dir: Path
    model_name: str
    uplink: UplinkConfig
    capacity: Capacity
    channels: Mapping[str, ChannelConfig]
    commands: CommandsConfig | None = None
    renamed_from: str | None = None  # SITE/TURBINE, whose history this gateway may go on with


def load_config(path: Path) -> Config:
    """Raises InputError, naming the place and the fix."""
    root = read_toml(path)
    uplink = _read_uplink(root)
    state_dir = root.path("state_dir")
    capacity = _read_capacity(root.section("store", required=False))
    load_once = cache(load_model)
    model_path = root.path("model", None)
    with root.placing_errors():
        model = load_once(model_path)
    conditions = read_conditions(root, {})
    root.section("opcua", required=False)  # the sources that use it read it
    commands, renamed_from = read_commands(root), root.text("renamed_from", None)
    tables = root.value("channel", [])
    root.finish()
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise root.error("each channel must begin with [[channel]], in double brackets")
    if not 1 <= len(tables) <= MOST_CHANNELS:
        raise root.error(f"there must be from 1 to {MOST_CHANNELS} [[channel]] tables, not {len(tables)}")
    channels: dict[str, ChannelConfig] = {}
    for number, table in enumerate(tables, start=1):
        section = Section(table, f"{root.place}: channel {number}", root.folder, root)
        name = _read_name(section, "name")
        if name in channels:
            raise section.error(f"another channel is already named {name!r}")
        section.place = f'{root.place}: channel "{name}"'
        channels[name] = _read_channel(section, lambda own_path: load_once(own_path or model_path), conditions)
    return Config(path, state_dir, model.name, uplink, capacity, channels, commands, renamed_from)


def _read_name(section: Section, key: str) -> str:
    with section.placing_errors():
        return require_name(key, section.text(key))


def _read_uplink(root: Section) -> UplinkConfig:
    site, turbine = _read_name(root, "site"), _read_name(root, "turbine")
    section = root.section("mqtt")
    broker = read_broker(section)
    heartbeat_s = section.number("heartbeat_s", 60.0, least=0.1, most=DAY_S)
    section.finish()
    return UplinkConfig(site, turbine, broker, heartbeat_s)


def _read_capacity(section: Section) -> Capacity:
    outbox_mb = section.number("outbox_mb", 100.0, least=0.001, most=10_000)
    history_mb = section.number("history_mb", 20.0, least=0, most=10_000)
    section.finish()
    return Capacity(round(outbox_mb * 1e6), round(history_mb * 1e6))


def _read_channel(
    section: Section, model_at: Callable[[Path | None], Model], conditions: Mapping[str, ConditionSpec]
) -> ChannelConfig:
    kind = section.choice("kind", CHANNEL_KINDS, "bearing")
    component = section.text("component", None)
    if component is not None and not is_name(component):
        raise section.error(f"component must be a name like a channel's, such as main_bearing, not {component!r:.80}")
    with section.placing_errors():
        if kind == "generator":
            from edge_pf.gateway.channels.generator import GeneratorSpec  # only a gateway that needs it pays its memory

            spec: ChannelSpec = GeneratorSpec.read(section)
        else:
            spec = BearingSpec.read(section, model_at(section.path("model", None)), component, conditions)
        section.finish()
        spec.open(None)  # some settings can be judged only by using them
    return ChannelConfig(kind, spec, component)
