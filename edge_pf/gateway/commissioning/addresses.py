"""A source as a user names it in a few words, such as `opc.tcp://plc every_s=60`, to its table in the config."""

import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from edge_pf.errors import InputError
from edge_pf.gateway.commissioning.signals import Keys

FORMS = "a file, a folder, opc.tcp://HOST:PORT, mqtt://HOST:PORT/TOPIC, or mqtt:TOPIC on the gateway's broker"
_HOLDS_TEXT = re.compile(r"\w*(column|field|_file)|username|sheet|unit|component|time_zone|pattern")


def parse_source(words: Sequence[str], table_keys: Keys) -> Keys:
    """A source's config keys, from the words of `--source`. `table_keys` apply if it is a file."""
    address, keys = words[0], parse_keys(words[1:])
    if address.startswith("opc.tcp://"):
        return {"kind": "opcua", "url": address, "every_s": 600} | keys
    if found := re.fullmatch(r"mqtt(?P<tls>s)?:(?://(?P<broker>[^/@]+)/)?(?!//)(?P<topic>.+)", address):
        with suppress(ValueError):
            broker = urlsplit(f"//{found['broker'] or ''}")
            link = {"host": broker.hostname, "port": broker.port, "tls": bool(broker.hostname and found["tls"])}
            return {"kind": "mqtt", **{key: each for key, each in link.items() if each}, "topic": found["topic"]} | keys
    if not address or re.match(r"[\w.+]+://|mqtts?:", address):
        raise InputError(f"a source is {FORMS}; a login goes in username=NAME password_file=FILE")
    path = Path(address).expanduser().absolute()
    return (
        {"kind": "folder", "path": path} | keys if path.is_dir() else {"kind": "csv", "path": path} | table_keys | keys
    )


def parse_keys(words: Sequence[str]) -> Keys:
    """Config keys from words. Each word is KEY=VALUE, for any key of the config. Text needs no quotes."""
    keys = {}
    for word in words:
        if not (found := re.fullmatch(r"([a-z]\w*)=(.+)", word, re.ASCII)):
            raise InputError(f"write an option as KEY=VALUE, such as threshold=8, not {word!r}")
        if found[1] == "password":
            raise InputError("a password does not belong in the config; use password_file=FILE")
        keys[found[1]] = parse_value(*found.groups())
    return keys


def parse_value(key: str, text: str) -> object:
    if key in ("model", "path") or (key.endswith("_file") and not text.startswith("credential:")):
        return Path(text).expanduser().absolute()
    if not _HOLDS_TEXT.fullmatch(key):
        with suppress(ValueError):
            if isinstance(value := tomllib.loads(f"value = {text}")["value"], int | float | str | list | dict):
                return value
    return text
