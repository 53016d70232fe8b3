"""The HTTP server, with the limits that keep stalled clients from using it up."""

import logging
import socket
import threading

from flask import Flask
from waitress import create_server

from edge_pf.hub.web.app import LARGEST_BODY_BYTES
from edge_pf.hub.web.routes.downloads import MOST_DOWNLOADS

PAGE_THREADS = 8  # beside one for each download
MOST_CONNECTIONS = 500
STALL_S = 60


def start_server(app: Flask, listener: socket.socket) -> None:
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a request that waits its turn is no news
    # Waitress drops a client that sends nothing, but waits for ever on one that reads nothing. Linux can drop that.
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 1000 * STALL_S)
    server = create_server(
        app,
        sockets=[listener.dup()],  # the server's thread keeps its own until the process ends
        threads=PAGE_THREADS + MOST_DOWNLOADS,
        connection_limit=MOST_CONNECTIONS,
        channel_timeout=STALL_S,
        log_socket_errors=False,
        max_request_body_size=2 * LARGEST_BODY_BYTES,
        asyncore_use_poll=True,
        clear_untrusted_proxy_headers=False,  # `access` decides what to believe of them
        ident="edge-pf",
    )
    threading.Thread(target=server.run, name="web", daemon=True).start()
