"""`edge-pf command-key`: print a new key for a fleet's hub, or the key that one gateway needs to obey it."""

import argparse
import secrets

from edge_pf.errors import InputError
from edge_pf.wire.broker_options import secret_path
from edge_pf.wire.commands import KEY_BYTES, gateway_key, read_key
from edge_pf.wire.messages import is_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "gateway",
        metavar="SITE/TURBINE",
        nargs="?",
        help="print this gateway's key (default: make a new key for the hub)",
    )
    add("--command-key-file", metavar="FILE", type=secret_path, help="the file with the hub's key")


def run(arguments: argparse.Namespace) -> int:
    name, path = arguments.gateway, arguments.command_key_file
    if name is None and path is None:
        print(secrets.token_hex(KEY_BYTES))
        return 0
    if path is None or list(map(is_name, (name or "").split("/"))) != [True, True]:
        raise InputError("a gateway's key needs both SITE/TURBINE and the hub's --command-key-file")
    print(gateway_key(read_key(path), name).hex())
    return 0
