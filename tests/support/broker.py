"""A real mosquitto on a free loopback port, certificates for it, and a subscriber that records what it gets."""

import getpass
import json
import os
import random
import shutil
import socket
import subprocess
import uuid
from pathlib import Path
from typing import Any, NamedTuple

from edge_pf.wire.mqtt import BrokerOptions, Link
from tests.support.waiting import wait_until


def free_port():
    """One below the range that outgoing connections use, so that it stays free while its server is down."""
    while True:
        port = random.SystemRandom().randrange(10_000, 32_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


class Certificates:
    """An authority of its own, with a certificate for a broker on 127.0.0.1 and one for a client."""

    def __init__(self, folder, client_name="client"):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.ca, self._ca_key = self._make("ca", "authority", "-addext", "keyUsage=critical,keyCertSign")
        self.server, self.server_key = self.issue("server", "broker")
        self.client, self.client_key = self.issue("client", client_name)

    def issue(self, stem, name):
        extensions = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=critical,CA:FALSE"]
        return self._make(stem, name, "-CA", self.ca, "-CAkey", self._ca_key, *extensions)

    def _make(self, stem, name, *more):
        certificate, key = self.folder / f"{stem}.crt", self.folder / f"{stem}.key"
        subject = "/CN=" + name.replace("/", r"\/")
        command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        subprocess.run(
            [*command, "-subj", subject, "-out", certificate, "-keyout", key, *more], check=True, capture_output=True
        )
        return certificate, key


class Broker:
    """Change `users`, `acl` or `extra` (lines of mosquitto.conf) while it is stopped, and it starts with those."""

    def __init__(
        self, folder, *, users=None, acl=None, tls=None, client_certificates=False, persistence=False, extra=""
    ):
        self.port = free_port()
        self.folder = Path(folder) / f"mosquitto-{self.port}"
        self.folder.mkdir(parents=True)
        self.users, self.acl, self.tls, self.extra = users, acl, tls, extra
        self._client_certificates, self._persistence = client_certificates, persistence
        self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def options(self, **changes):
        """How to reach it; add a login where it has users."""
        settings = {"host": "127.0.0.1", "port": self.port}
        if self.tls:
            settings["ca_file"] = self.tls.ca
        if self._client_certificates:
            settings |= {"cert_file": self.tls.client, "key_file": self.tls.client_key}
        if (username := changes.get("username")) in (self.users or {}):
            settings["password_file"] = self.folder / f"password-{uuid.uuid4().hex}"
            settings["password_file"].write_text(self.users[username] + "\n")
        return BrokerOptions(**settings | changes)

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
        assert program, "these tests need mosquitto; `make test` installs it"
        (self.folder / "mosquitto.conf").write_text("\n".join(self._config()) + "\n")
        with (self.folder / "log").open("w") as log:
            self._process = subprocess.Popen([program, "-c", self.folder / "mosquitto.conf"], stderr=log, stdout=log)
        wait_until(lambda: " running" in self.log or self._process.poll() is not None, "mosquitto to start")
        assert self._process.poll() is None, self.log

    def stop(self):
        """An orderly stop: with persistence, it saves its sessions and retained messages."""
        self._process.terminate()
        self._process.wait()

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def _config(self):
        yield f"user {getpass.getuser()}"  # as root it would otherwise become a user who cannot read this folder
        yield f"listener {self.port} 127.0.0.1"
        yield f"allow_anonymous {'false' if self.users else 'true'}"
        if self.users:
            passwords = self.folder / "passwords"
            passwords.write_text("".join(f"{name}:{password}\n" for name, password in self.users.items()))
            subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
            yield f"password_file {passwords}"
        if self.acl is not None:
            (self.folder / "acl").write_text(self.acl + "\n")
            yield f"acl_file {self.folder / 'acl'}"
        if self.tls:
            yield from (f"cafile {self.tls.ca}", f"certfile {self.tls.server}", f"keyfile {self.tls.server_key}")
        if self._client_certificates:
            yield "require_certificate true"
        if self._persistence:
            yield from ("persistence true", f"persistence_location {self.folder}/")
        yield self.extra


class Received(NamedTuple):
    topic: str
    payload: Any  # parsed, if it is JSON
    retained: bool


class Subscriber:
    """Has a persistent session, and reconnects by itself."""

    def __init__(self, options, topic="edge-pf/#"):
        self.messages = []
        self.link = Link(options, uuid.uuid4().hex, subscriptions=[topic], persistent=True, on_message=self._record)

    def __enter__(self):
        self.link.start()
        self.wait_for_broker()
        return self

    def __exit__(self, *_):
        self.link.stop()

    def wait_for_broker(self):
        wait_until(self.link.subscribed.is_set, "the subscription")

    def on(self, part):
        """The payloads of the messages whose topic contains `part`, as they arrived."""
        return [message.payload for message in list(self.messages) if part in message.topic]

    def numbered(self):
        """Reports and alarms by stream and seq. A duplicate must equal the first copy."""
        found = {}
        for payload in self.on(""):
            if isinstance(payload, dict) and "seq" in payload:
                assert found.setdefault((payload["stream"], payload["seq"]), payload) == payload
        return dict(sorted(found.items()))

    def publish(self, topic, payload, retain=False):
        self.link.session.publish(topic, payload, retain=retain)

    def _record(self, _session, message):
        try:
            payload = json.loads(message.payload)
        except (ValueError, RecursionError):
            payload = message.payload
        self.messages.append(Received(message.topic, payload, bool(message.retain)))
