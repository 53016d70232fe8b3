"""A web server and a mail server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, ThreadingTCPServer

from aiosmtpd.controller import Controller

from tests.support.broker import free_port


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.gets.append(self.path)
        self._reply(200, {})

    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        code = self.server.answer(message)
        self.server.posts.append({"path": self.path, "code": code, **self.headers, **message})
        self._reply(code, self.server.reply_headers)

    def _reply(self, code, headers):
        with suppress(ConnectionError):  # the hub has given up, or was killed
            self.send_response_only(code)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()


class _WebServer(ThreadingHTTPServer):
    request_queue_size = 64

    def accepted(self):
        return [post for post in [*self.posts] if post["code"] == 200]

    def titles(self):
        return [post["title"] for post in self.accepted()]


@contextmanager
def web_server():
    """Set its `answer`, from a JSON body to a status, and its `reply_headers`. `posts` merge headers and body."""
    with _WebServer(("127.0.0.1", 0), _Handler) as server:
        server.posts, server.gets, server.answer, server.reply_headers = [], [], lambda _: 200, {}
        server.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


class _Drip(BaseRequestHandler):
    def handle(self):
        self.server.connections.append(self)
        with suppress(OSError):
            self.request.sendall(self.server.opening)
            while not self.server.closing.wait(0.05):
                self.request.sendall(b"x")
        self.server.connections.remove(self)


@contextmanager
def dripping_server(opening=b"HTTP/1.1 200 OK\r\nX-Slow: "):
    """Begins an answer and never ends it. `connections` are those that the client has not closed."""
    with ThreadingTCPServer(("127.0.0.1", 0), _Drip, bind_and_activate=False) as server:
        server.request_queue_size = 64
        server.server_bind()
        server.server_activate()
        server.opening, server.connections, server.closing = opening, [], threading.Event()
        server.address = f"127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


class MailServer:
    """Refuses any address that begins with "unknown", and puts off those in `busy`. `options` are aiosmtpd's."""

    def __init__(self, **options):
        self.mails, self.recipients, self.busy, self.port = [], [], set(), free_port()
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60, **options
        )

    def titles(self):
        return [mail["Subject"] for mail in self.mails]

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    def url(self, to="crew@example.com"):
        return f"mailto://127.0.0.1:{self.port}?from=hub@example.com&to={to}"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        if address.startswith("unknown"):
            return "550 No such user"
        if address in self.busy:
            return "451 Try again later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        self.recipients += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"
