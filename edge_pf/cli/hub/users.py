"""`edge-pf users`: the first administrator, and the way back in when a password is lost. A hub may be running."""

import argparse
import getpass
import sys
import time
from pathlib import Path

from edge_pf.cli.hub.options import add_database_arguments, database_options
from edge_pf.errors import InputError, needs_extra
from edge_pf.hub.accounts import users
from edge_pf.hub.accounts.roles import ROLE_NAMES, Role
from edge_pf.wire.messages import well_formed

WHO = "the command line"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A password is asked for at the terminal, or else read from standard input."
    parser.add_argument("action", choices=("list", "add", "password", "role", "remove"), help="what to do")
    parser.add_argument("name", metavar="NAME", nargs="?", help="the user's name")
    parser.add_argument("--role", choices=ROLE_NAMES, help="the user's role, for add and role")
    add_database_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    action, options = arguments.action, database_options(arguments)
    if (action == "list") != (arguments.name is None):
        raise InputError(f"`users {action}` {'takes no' if action == 'list' else 'needs a'} NAME")
    if (action in ("add", "role")) != (arguments.role is not None):
        raise InputError(f"`users {action}` {'takes no' if arguments.role else 'needs a'} --role")
    is_new = isinstance(options.location, Path) and not options.location.exists()
    if is_new and not (action == "add" and _may_create(options.location)):
        raise InputError(f"there is no database at {options.location}; give the hub's --db")
    name = well_formed(arguments.name or "")
    password_hash = _new_password_hash(name) if action in ("add", "password") else ""
    with options.open(beside_hub=True, create=action == "add") as database, database.writing() as db:
        roster = users.Roster(db, time.time(), WHO)
        match action:
            case "add":
                roster.add(name, Role.named(arguments.role), password_hash)
            case "password":
                roster.set_password(name, password_hash)
            case "role":
                roster.set_role(name, Role.named(arguments.role))
            case "remove":
                roster.remove(name)
        everyone = users.listing(db)
    if is_new:
        print(
            f"edge-pf: made a new database, {options.location}; only a hub with this --db has this user",
            file=sys.stderr,
        )
    print("\n".join(f"{user['role']:14} {user['name']}" for user in everyone) or "This hub has no users.")
    return 0


def _may_create(location: Path | str) -> bool:
    """Whether to make a new database.

    A person may have mistyped the path. A script that sets a hub up adds its first user before the hub has run.
    """
    if not sys.stdin.isatty():
        return True
    print(f"There is no database at {location}. Make a new one? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _new_password_hash(name: str) -> str:
    with needs_extra("hub"):
        from edge_pf.hub.accounts import passwords

    if not sys.stdin.isatty():
        try:
            return passwords.hashed(sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n"))
        except UnicodeDecodeError:
            raise InputError("the password on standard input is not UTF-8") from None
    password = getpass.getpass(f"New password for {name}: ")
    password_hash = passwords.hashed(password)
    if getpass.getpass("Once more: ") != password:
        raise InputError("the two passwords differ")
    return password_hash
