"""The options that the hub's commands share: the database, and secrets kept in files."""

import argparse
import re
from pathlib import Path
from urllib.parse import parse_qs

from edge_pf.errors import InputError
from edge_pf.hub.storage.database import DatabaseOptions
from edge_pf.wire.broker_options import secret_path

MOST_SECRET_BYTES = 8192


def add_database_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--db", metavar="FILE|URL", required=True, help="an SQLite file, or postgresql://USER@HOST/NAME")
    add("--db-password-file", metavar="FILE", type=secret_path, help="a file with PostgreSQL's password")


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
