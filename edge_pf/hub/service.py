"""Puts the hub together: the receiver on the calling thread, the web server and the senders beside it."""

import ipaddress
import logging
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from edge_pf.errors import EdgePfError, InputError
from edge_pf.hub.accounts import users
from edge_pf.hub.commands.sender import CommandSender
from edge_pf.hub.health import Health, OutageCause
from edge_pf.hub.notify.destinations.endpoint import Endpoint
from edge_pf.hub.notify.heartbeat import Heartbeat
from edge_pf.hub.notify.notifications import Notifications
from edge_pf.hub.notify.outages import Outages
from edge_pf.hub.notify.routes import Route
from edge_pf.hub.receiving.receiver import Receiver
from edge_pf.hub.storage.database import Database, DatabaseOptions
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.hub.web.app import Backend, create_app
from edge_pf.hub.web.server import start_server
from edge_pf.systemd import Notifier
from edge_pf.wire.mqtt import BrokerOptions

REOPEN_S = 2.0
SHUTDOWN_S = 3.0  # for a message that is on its way, so that the next start does not send it again

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class HubOptions:
    broker: BrokerOptions
    database: DatabaseOptions
    listen: tuple[str, int]
    sites: Sequence[str]
    keep_days: float
    token: str | None = field(repr=False)
    routes: Sequence[Route] = ()
    heartbeat: Endpoint | None = None
    command_key: bytes | None = field(default=None, repr=False)


def serve(options: HubOptions, stopping: threading.Event, on_ready: Callable[[str], None]) -> None:
    """Run until `stopping` is set. `on_ready` gets the page's address; the broker need not be up for that."""
    notifier, outages = Notifier(), Outages(options.routes, options.sites)
    senders = outages.start(stopping)
    with ExitStack() as running:
        running.callback(stopping.set)
        if (opened := _wait_for_database(options, running, outages, notifier, stopping)) is None:
            return
        listener, database, notifications = opened
        receiver = Receiver(database, options.broker, options.sites, options.keep_days)
        outages.find_cause = receiver.outage_cause
        health = Health(lambda: receiver.problem, lambda: notifications.problems)
        heartbeat = Heartbeat(options.heartbeat, health) if options.heartbeat else None
        backend = Backend(database, options.token, health, options.command_key is not None, notifications, heartbeat)
        start_server(create_app(backend), listener)
        senders += notifications.start(stopping)
        if heartbeat:
            threading.Thread(target=heartbeat.run, args=[stopping], name="heartbeat", daemon=True).start()
        if options.command_key:
            commands = CommandSender(database, options.broker, options.command_key)
            threading.Thread(target=commands.run, args=[stopping], name="commands", daemon=True).start()
        notifier.ready()
        host, port = listener.getsockname()[:2]
        on_ready(f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/")
        receiver.run(stopping, notifier.alive)
        notifier.stopping()
        deadline_s = time.monotonic() + SHUTDOWN_S
        for sender in senders:
            sender.join(max(0.0, deadline_s - time.monotonic()))


def _wait_for_database(
    options: HubOptions, running: ExitStack, outages: Outages, notifier: Notifier, stopping: threading.Event
) -> tuple[socket.socket, Database, Notifications] | None:
    """Opens the listener and the database, or returns None once stopped.

    A hub with routes keeps trying, so that it can tell them of the outage. One without routes ends with the error.
    """
    cause: OutageCause | None = None
    outages.find_cause = lambda: cause
    while True:
        try:
            with ExitStack() as attempt:
                listener = attempt.enter_context(_listener(options))
                database = attempt.enter_context(options.database.open())
                notifications = Notifications(database, options.routes)
                cause = None
                outages.attach(database)
                running.push(attempt.pop_all())
                return listener, database, notifications
        except DatabaseError as error:
            if not options.routes:
                raise
            before, cause = cause, OutageCause(f"cannot open the database: {error}", is_database=True)
        if cause != before:
            log.error("%s; trying again", cause.reason)
        notifier.ready()
        notifier.alive()
        if stopping.wait(REOPEN_S):
            return None


def _has_users(options: DatabaseOptions) -> bool:
    if isinstance(options.location, Path) and not options.location.exists():
        return False
    with options.open() as database, database.reading() as db:
        return users.exist(db)


def _listener(options: HubOptions) -> socket.socket:
    host, port = options.listen
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not (ipaddress.ip_address(address[0]).is_loopback or options.token or _has_users(options.database)):
            raise InputError(
                f"other computers could reach the hub at {host}, so it needs --token-file or `edge-pf users add`"
            )
        return socket.create_server(address, family=family)
    except socket.gaierror as error:
        raise InputError(f"--listen: cannot find the address of {host}: {error.strerror}") from None
    except OSError as error:
        raise EdgePfError(f"cannot listen: {error.strerror}; choose another --listen") from None
