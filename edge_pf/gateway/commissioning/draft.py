"""A gateway's first config: what the user chose, as commented TOML."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from edge_pf.errors import InputError
from edge_pf.gateway.commissioning.signals import Keys, Signal
from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.sources.kinds import LONGEST_NAME
from edge_pf.readers.cells.meanings import names_temperature
from edge_pf.readers.cells.units import is_scale, unit_of
from edge_pf.readers.taken import Named, Taken

HEADING = """\
# The edge-pf gateway, from `edge-pf init`. Lines like `#key = value` are optional; docs/configure.md has all keys.
# After a change, run `edge-pf check`, then `systemctl reload-or-restart edge-pf`.
# A relative path starts from this file's folder. The service's user must be able to read every file named here.
"""
REMARKS = {
    "site": "this and the turbine name the topics: edge-pf/v1/SITE/TURBINE/...",
    "state_dir": "what the channels have learned, and messages that wait for the broker",
    "ca_file": "the authority that signed the broker's certificate",
    "password_file": "holds one line",
    "threshold": "the level that ends the bearing's useful life",
    "every_s": "between readings",
}
DERIVED_THRESHOLD = (
    "# With no threshold, one is derived from the healthy level. Add the maker's limit if you know it.\n"
)
CHANNEL_OPTIONS = """\
# How much remaining life raises a warning, and a critical alarm.
#rul_warning_days = 30
#rul_critical_days = 7
"""
SERVER_KEYS = ("url", "username", "password_file", "server_cert_file", "cert_file", "key_file", "timeout_s")
CONDITION_WORDS = {"rpm": "shaft speed", "power": "power", "ambient": "ambient temperature"}


def likely_quantity(signal: Signal) -> str:
    return "temperature" if names_temperature(signal.as_column()) else "vibration"


def channel_keys(signal: Signal, given: Keys) -> Keys:
    """What the signal's name says of its quantity and unit, unless the user says otherwise."""
    found = {"quantity": likely_quantity(signal), "unit": unit_of(signal.as_column())}
    return {key: value for key, value in (found | given).items() if value not in (None, "vibration")}


@dataclass(slots=True)
class Draft:
    path: Path
    gateway: Keys  # the top-level keys
    mqtt: Keys
    channels: dict[str, tuple[Signal, Keys]] = field(default_factory=dict)
    conditions: dict[str, Signal | None] = field(default_factory=dict)  # None: do without, even if a column fits
    references: dict[str, list[Signal]] = field(default_factory=dict)  # by channel

    @property
    def temperatures(self) -> dict[str, Signal]:
        """The signals of the temperature channels, by channel."""
        return {name: signal for name, (signal, keys) in self.channels.items() if keys.get("quantity") == "temperature"}

    @property
    def useful_conditions(self) -> list[str]:
        return [quantity for quantity in CONDITION_WORDS if self.temperatures or quantity != "ambient"]

    def summary(self, channel: str) -> Iterator[str]:
        """What the channel takes, in the units that the sources state, and what is doubtful about those."""
        watched, keys = self.channels[channel]
        is_temperature = channel in self.temperatures
        signals = [
            (name, each) for name, each in self.conditions.items() if each and (is_temperature or name != "ambient")
        ]
        signals += [("reference", each) for each in self.references.get(channel, ())]
        value = Named(watched.name, keys.get("unit"))
        yield str(Taken.of(value, [(quantity, signal.named) for quantity, signal in signals]))
        if is_temperature and value.unit is None:
            yield f"{watched.name} states no unit and is taken as °C; if not, give the channel unit=°F"
        for quantity, signal in signals:
            unit, own_unit = signal.named.unit, value.unit or "°C"
            is_converted = watched.source["kind"] == "csv" and signal.shares_row_with(watched)
            if quantity not in ("rpm", "power") and is_scale(unit) and unit != own_unit and not is_converted:
                yield f"{signal.name} is in {unit}, but must be in the channel's {own_unit}; choose another signal"

    def write(self) -> None:
        """Writes the config, but only if it loads. The old one is kept beside it."""
        trial = self.path.with_name(f"{self.path.name}.draft")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            trial.write_text("".join(self._parts()), encoding="utf-8", errors="replace")
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}; use sudo, or --config") from None
        trial.chmod(0o640)
        load_config(trial)  # a mistake is reported in that file, so that the answers are not lost
        if self.path.exists():
            self.path.with_name(f"{self.path.name}.old").write_bytes(self.path.read_bytes())
        trial.replace(self.path)

    def _parts(self) -> Iterator[str]:
        yield f"{HEADING}\n{self._lines(self.gateway)}"
        server = self._common_server()
        for quantity, signal in self.conditions.items():
            if signal and not all(signal.shares_row_with(watched) for watched, _ in self.channels.values()):
                yield f"\n# The {CONDITION_WORDS[quantity]}, for every channel whose own source has none.\n"
                yield self._lines({f"{quantity}_source": _without(signal.source, {*server, "every_s"})})
        yield f"\n[mqtt]\n{self._lines(self.mqtt)}"
        if server:
            yield f"\n# The server of each opcua source.\n[opcua]\n{self._lines(server)}"
        for name, (signal, keys) in self.channels.items():
            yield f"\n[[channel]]\n{self._lines({'name': name} | keys)}"
            yield from self._reference_sources(name, server)
            if "threshold" not in keys:
                yield DERIVED_THRESHOLD
            if keys.keys().isdisjoint({"rul_warning_days", "rul_critical_days"}):
                yield CHANNEL_OPTIONS
            yield f"[channel.source]\n{self._lines(_without(signal.source, set(server)) | self._in_row(name))}"

    def _reference_sources(self, channel: str, server: Keys) -> Iterator[str]:
        for signal in self.references.get(channel, ()):
            if not signal.shares_row_with(self.channels[channel][0]):
                source = self._toml(_without(signal.source, {*server, "every_s"}))
                yield f"reference_sources.{_key(signal.name[-LONGEST_NAME:])} = {source}\n"

    def _in_row(self, channel: str) -> Keys:
        """The keys for conditions that arrive with the signal. A table's would else be found by their names."""
        watched, _ = self.channels[channel]
        keys: Keys = {}
        for quantity, signal in self.conditions.items():
            if signal and signal.row and signal.shares_row_with(watched):
                keys[f"{quantity}_{signal.row.noun}"] = signal.row.reference
            elif signal is None and watched.source["kind"] == "csv":
                keys[f"{quantity}_column"] = "none"
        for signal in self.references.get(channel, ()):
            if signal.row and signal.shares_row_with(watched):
                keys.setdefault(f"reference_{signal.row.noun}s", []).append(signal.row.reference)
        return keys

    def _common_server(self) -> Keys:
        """The keys of the OPC UA server, if there is just one."""
        signals = [*(signal for signal, _ in self.channels.values()), *filter(None, self.conditions.values())]
        signals += [signal for references in self.references.values() for signal in references]
        servers = [
            {key: value for key, value in signal.source.items() if key in SERVER_KEYS}
            for signal in signals
            if signal.source["kind"] == "opcua"
        ]
        return servers[0] if servers and servers.count(servers[0]) == len(servers) else {}

    def _lines(self, keys: Keys) -> str:
        return "".join(
            f"{key} = {self._toml(value)}" + (f"  # {REMARKS[key]}\n" if key in REMARKS else "\n")
            for key, value in keys.items()
        )

    def _toml(self, value: object) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{_key(key)} = {self._toml(item)}" for key, item in value.items()) + " }"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(self._toml, value)) + "]"
        if isinstance(value, Path):
            path, folder = value.absolute(), self.path.absolute().parent
            value = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _without(source: Keys, keys: set[str]) -> Keys:
    return {key: value for key, value in source.items() if source["kind"] != "opcua" or key not in keys}


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)
