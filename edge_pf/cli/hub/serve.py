"""`edge-pf hub`: receive a fleet's messages and serve its page."""

import argparse
import logging
import signal
import threading

from edge_pf.cli.hub.options import add_database_arguments, database_options, read_secret
from edge_pf.cli.shared.network_options import add_broker_arguments, broker_options, listen_address
from edge_pf.errors import InputError, needs_extra
from edge_pf.wire.broker_options import secret_path
from edge_pf.wire.commands import read_key
from edge_pf.wire.messages import require_name

SHORTEST_TOKEN = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_database_arguments(parser)
    add = parser.add_argument
    add("--listen", metavar="HOST:PORT", default="127.0.0.1:8080", help="the page's address (default: %(default)s)")
    add("--token-file", metavar="FILE", type=secret_path, help="a file with a shared password for the page and the API")
    add("--site", metavar="NAME", action="append", default=[], help="receive only this site; may be repeated")
    add(
        "--keep-days",
        metavar="DAYS",
        type=float,
        default=90,
        help="keep all reports this long, then one a day (default: 90)",
    )
    _add_url_arguments(parser, "webhook", "post each raised or cleared alarm to this URL")
    _add_url_arguments(parser, "heartbeat", "call this URL each minute while the hub works")
    add(
        "--notify-file",
        metavar="FILE",
        type=secret_path,
        help="a TOML file that says whom to notify of alarms, and how",
    )
    add("--command-key-file", metavar="FILE", type=secret_path, help="a file with the hub's key, for sending commands")
    add_broker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    with needs_extra("hub"):
        from edge_pf.cli.hub.notify_file import read_routes
        from edge_pf.hub.notify.destinations.endpoint import Endpoint
        from edge_pf.hub.notify.webhook import WebhookRoute
        from edge_pf.hub.service import HubOptions, serve

    if not arguments.keep_days > 0:
        raise InputError(f"--keep-days must be above zero, not {arguments.keep_days:g}")
    token = arguments.token_file and read_secret("--token-file", arguments.token_file)
    if token is not None and len(token) < SHORTEST_TOKEN:
        raise InputError(f"the token needs at least {SHORTEST_TOKEN} characters; `openssl rand -hex 16` makes one")
    webhook, heartbeat = _url(arguments, "webhook"), _url(arguments, "heartbeat")
    webhooks = [] if webhook is None else [WebhookRoute(Endpoint(webhook))]
    options = HubOptions(
        broker=broker_options(arguments),
        database=database_options(arguments),
        listen=listen_address(arguments.listen),
        sites=[require_name("--site", site) for site in arguments.site],
        keep_days=arguments.keep_days,
        token=token,
        routes=[*(read_routes(arguments.notify_file) if arguments.notify_file else ()), *webhooks],
        heartbeat=None if heartbeat is None else Endpoint(heartbeat, "heartbeat"),
        command_key=arguments.command_key_file and read_key(arguments.command_key_file),
    )
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
    logging.getLogger("waitress").setLevel(logging.WARNING)
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())  # set() may block in a handler
    serve(options, stopping, on_ready=lambda address: print("Fleet page:", address, flush=True))
    return 0


def _add_url_arguments(parser: argparse.ArgumentParser, name: str, meaning: str) -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument(f"--{name}", metavar="URL", help=meaning)
    either.add_argument(
        f"--{name}-file", metavar="FILE", type=secret_path, help="a file with that URL, to keep it secret"
    )


def _url(arguments: argparse.Namespace, name: str) -> str | None:
    path = getattr(arguments, f"{name}_file")
    return read_secret(f"--{name}-file", path) if path else getattr(arguments, name)
