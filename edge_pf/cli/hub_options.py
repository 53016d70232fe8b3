"""The options that the hub's commands share: the database, addresses, secrets, and the login at the broker."""

import argparse
import re
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from edge_pf.errors import InputError
from edge_pf.hub.storage.database import DatabaseOptions
from edge_pf.wire.broker_options import PROTOCOLS, BrokerOptions, require_host, secret_path

MOST_SECRET_BYTES = 8192


def add_database_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--db", metavar="FILE|URL", required=True, help="an SQLite file, or postgresql://USER@HOST/NAME")
    add("--db-password-file", metavar="FILE", type=secret_path, help="holds PostgreSQL's password")


def database_options(arguments: argparse.Namespace) -> DatabaseOptions:
    text, password_file = arguments.db, arguments.db_password_file
    if not re.match(r"[\w+]+://", text):
        if password_file:
            raise InputError("--db-password-file is for PostgreSQL, and --db names a file")
        return DatabaseOptions(Path(text))
    # None of these messages quotes the URL, which may hold a password.
    if not text.startswith(("postgresql://", "postgres://")):
        raise InputError("--db must be a file, or a URL like postgresql://USER@HOST:PORT/NAME")
    login, query = text.partition("://")[2].rpartition("@")[0], text.partition("?")[2]
    if ":" in login or {"password", "sslpassword"} & parse_qs(query).keys():
        raise InputError(
            "every user of this computer can read a password in --db; take it out of the URL, "
            "and give it by --db-password-file, ~/.pgpass or PGPASSWORD"
        )
    return DatabaseOptions(text, password_file and read_secret("--db-password-file", password_file))


def add_broker_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("broker", "as in a gateway's [mqtt] table; a FILE may be credential:NAME")
    group.add_argument("--broker", metavar="HOST:PORT", default="127.0.0.1", help="default: 127.0.0.1:1883")
    group.add_argument("--username", metavar="NAME")
    group.add_argument("--password-file", metavar="FILE", type=secret_path)
    group.add_argument("--tls", action="store_true", help="encrypt, and trust the system's authorities")
    group.add_argument("--ca-file", metavar="FILE", type=secret_path, help="encrypt, and trust this authority")
    group.add_argument("--cert-file", metavar="FILE", type=secret_path, help="a client certificate")
    group.add_argument("--key-file", metavar="FILE", type=secret_path, help="its key")
    group.add_argument("--protocol", choices=PROTOCOLS, default="auto", help="the MQTT version (default: auto)")


def broker_options(arguments: argparse.Namespace) -> BrokerOptions:
    login = ("username", "password_file", "tls", "ca_file", "cert_file", "key_file", "protocol")
    options = BrokerOptions(*_address("--broker", arguments.broker), **{key: getattr(arguments, key) for key in login})
    options.verify()
    return options


def listen_address(text: str) -> tuple[str, int]:
    host, port = _address("--listen", text)
    if port is None:
        raise InputError(f"--listen needs a port too, such as 127.0.0.1:8080, not {text!r}")
    return host, port


def read_secret(option: str, path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_SECRET_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {option} {path}: {error.strerror}") from None
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace").strip()
    if len(content) > MOST_SECRET_BYTES or not (text.isascii() and text.isprintable()):
        raise InputError(f"{option} {path} must hold one line of ASCII text")
    return text


def _address(option: str, text: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(f"//{text}")
        if parts.netloc != text or "@" in text:
            raise ValueError
        return require_host(parts.hostname or ""), parts.port
    except ValueError:
        raise InputError(
            f"{option} must be HOST:PORT, with an IPv6 address in brackets and a port up to 65535"
        ) from None
