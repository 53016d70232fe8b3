"""A web server and a mail server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.broker import free_port


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        code = self.server.answer(message)
        self.server.posts.append({"path": self.path, "code": code, **self.headers, **message})
        self.send_response_only(code)
        for header in self.server.reply_headers.items():
            self.send_header(*header)
        self.end_headers()


@contextmanager
def web_server():
    """Set its `answer`, from a JSON body to a status, and its `reply_headers`. `posts` merge headers and body."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.posts, server.answer, server.reply_headers = [], lambda _: 200, {}
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


class MailServer:
    """Refuses any address that begins with "unknown"."""

    def __init__(self):
        self.mails, self._port = [], free_port()
        self._controller = Controller(self, "127.0.0.1", self._port, server_hostname="localhost", ready_timeout=60)

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    def url(self, to="crew@example.com"):
        return f"mailto://127.0.0.1:{self._port}?from=hub@example.com&to={to}"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        if address.startswith("unknown"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"
