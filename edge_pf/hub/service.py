"""Puts the hub together: the receiver on the calling thread, the web server and the webhook beside it."""

import ipaddress
import logging
import socket
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from waitress import create_server

from edge_pf.errors import EdgePfError, InputError
from edge_pf.hub.alarms.webhook import Endpoint, Webhook
from edge_pf.hub.receiving.receiver import Receiver
from edge_pf.hub.storage.database import DatabaseOptions
from edge_pf.hub.web.app import MOST_BODY_BYTES, Backend, create_app
from edge_pf.systemd import Notifier
from edge_pf.wire.mqtt import BrokerOptions

WEB_THREADS = 8
MOST_CONNECTIONS = 500


@dataclass(frozen=True, slots=True)
class HubOptions:
    broker: BrokerOptions
    database: DatabaseOptions
    listen: tuple[str, int]
    sites: Sequence[str]
    keep_days: float
    token: str | None = field(repr=False)
    webhook: Endpoint | None


def serve(options: HubOptions, stopping: threading.Event, on_ready: Callable[[str], None]) -> None:
    """Run until `stopping` is set. `on_ready` gets the page's address; the broker need not be up for that."""
    with (
        _listener(*options.listen, has_token=options.token is not None) as listener,
        options.database.open() as database,
    ):
        webhook = Webhook(database, options.webhook) if options.webhook else None
        announce = webhook is not None
        receiver = Receiver(database, options.broker, options.sites, options.keep_days, announce)
        backend = Backend(
            database, options.token, announce, lambda: receiver.problem, lambda: webhook.problem if webhook else None
        )
        _start_web_server(backend, listener)
        if webhook:
            threading.Thread(target=webhook.run, args=[stopping], name="webhook", daemon=True).start()
        notifier = Notifier()
        notifier.ready()
        host, port = listener.getsockname()[:2]
        on_ready(f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/")
        receiver.run(stopping, notifier.alive)
        notifier.stopping()


def _listener(host: str, port: int, has_token: bool) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not has_token and not ipaddress.ip_address(address[0]).is_loopback:
            raise InputError(f"other computers could reach the hub at {host}, so it needs --token-file")
        return socket.create_server(address, family=family)
    except socket.gaierror as error:
        raise InputError(f"--listen: cannot find the address of {host}: {error.strerror}") from None
    except OSError as error:
        raise EdgePfError(f"cannot listen: {error.strerror}; choose another --listen") from None


def _start_web_server(backend: Backend, listener: socket.socket) -> None:
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a request that waits its turn is no news
    server = create_server(
        create_app(backend),
        sockets=[listener.dup()],  # the server's thread keeps its own until the process ends
        threads=WEB_THREADS,
        connection_limit=MOST_CONNECTIONS,
        max_request_body_size=2 * MOST_BODY_BYTES,
        asyncore_use_poll=True,
        clear_untrusted_proxy_headers=False,  # `access` decides what to believe of them
        ident="edge-pf",
    )
    threading.Thread(target=server.run, name="web", daemon=True).start()
