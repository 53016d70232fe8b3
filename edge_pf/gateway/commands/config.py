"""The config's `[commands]` table. Without it, a gateway does not even listen for commands."""

from dataclasses import dataclass, field

from edge_pf.gateway.config.section import Section
from edge_pf.wire.broker_options import secret_path
from edge_pf.wire.commands import ACTIONS, read_key


@dataclass(frozen=True, slots=True)
class CommandsConfig:
    key: bytes = field(repr=False)
    allow: tuple[str, ...]


def read_commands(root: Section) -> CommandsConfig | None:
    if "commands" not in root:
        return None
    section = root.section("commands")
    allow = section.value("allow", list(ACTIONS))
    if not isinstance(allow, list) or not all(action in ACTIONS for action in allow):
        raise section.error(f'allow must be a list of "reset" and "model", not {allow!r:.80}')
    with section.placing_errors():
        key = read_key(secret_path(section.text("key_file"), section.folder))
    section.finish()
    return CommandsConfig(key, tuple(action for action in ACTIONS if action in allow))
