"""Puts the hub together: the receiver on the calling thread, the web server and the senders beside it."""

import ipaddress
import socket
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from edge_pf.errors import EdgePfError, InputError
from edge_pf.hub.accounts import users
from edge_pf.hub.alarms.webhook import Endpoint, Webhook
from edge_pf.hub.commands.courier import Courier
from edge_pf.hub.notify.notifications import Notifications
from edge_pf.hub.notify.routes import Route
from edge_pf.hub.receiving.receiver import Receiver
from edge_pf.hub.storage.database import DatabaseOptions
from edge_pf.hub.web.app import Backend, create_app
from edge_pf.hub.web.server import start_server
from edge_pf.systemd import Notifier
from edge_pf.wire.mqtt import BrokerOptions


@dataclass(frozen=True, slots=True)
class HubOptions:
    broker: BrokerOptions
    database: DatabaseOptions
    listen: tuple[str, int]
    sites: Sequence[str]
    keep_days: float
    token: str | None = field(repr=False)
    webhook: Endpoint | None
    routes: Sequence[Route] = ()
    command_key: bytes | None = field(default=None, repr=False)


def serve(options: HubOptions, stopping: threading.Event, on_ready: Callable[[str], None]) -> None:
    """Run until `stopping` is set. `on_ready` gets the page's address; the broker need not be up for that."""
    with _listener(options) as listener, options.database.open() as database:
        webhook = Webhook(database, options.webhook) if options.webhook else None
        announce = webhook is not None
        notifications = Notifications(database, options.routes)
        receiver = Receiver(database, options.broker, options.sites, options.keep_days, announce)
        backend = Backend(
            database,
            options.token,
            announce,
            lambda: receiver.problem,
            lambda: webhook.problem if webhook else None,
            commands_enabled=options.command_key is not None,
            notifications=notifications,
        )
        start_server(create_app(backend), listener)
        notifications.start(stopping)
        if webhook:
            threading.Thread(target=webhook.run, args=[stopping], name="webhook", daemon=True).start()
        if options.command_key:
            courier = Courier(database, options.broker, options.command_key)
            threading.Thread(target=courier.run, args=[stopping], name="commands", daemon=True).start()
        notifier = Notifier()
        notifier.ready()
        host, port = listener.getsockname()[:2]
        on_ready(f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/")
        receiver.run(stopping, notifier.alive)
        notifier.stopping()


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
