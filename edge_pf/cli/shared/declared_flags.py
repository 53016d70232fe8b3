"""Makes a setting's flag from its declaration."""

import argparse
from typing import Any

from edge_pf.declarations import declarations


def add_flag(group: argparse._ActionsContainer, kind: type, name: str, flag: str | None = None, **changes: Any) -> None:
    """Adds the flag for the field `name` of the dataclass `kind`. `changes` are further keywords for argparse."""
    setting = declarations(kind)[name]
    keywords: dict[str, Any] = {"dest": name, "help": setting.help + _default_text(setting.default)}
    if setting.default is False:
        keywords["action"] = "store_true"
    else:
        keywords |= {"type": setting.parse, "metavar": setting.unit, "choices": setting.choices}
        keywords["default"] = None if setting.default == () else setting.default  # argparse cannot append to a tuple
    group.add_argument(flag or f"--{name.replace('_', '-')}", **keywords | changes)


def _default_text(default: object) -> str:
    match default:
        case None | False | ():
            return ""
        case tuple():
            return f" (default: {','.join(f'{each:g}' for each in default)})"
        case float():
            return f" (default: {default:g})"
    return f" (default: {default})"
