"""The files in deploy/, put to use with only their paths, ports, passwords and the bridge's pauses changed."""

import getpass
import re
import signal
import subprocess
from pathlib import Path

from edge_pf.wire.mqtt import BrokerOptions
from tests.support.broker import Broker, Subscriber
from tests.support.hub import HubProcess
from tests.support.waiting import wait_until

DEPLOY = Path(__file__).parents[2] / "deploy"
LOGINS = ["north/t07", "north/t08", "south/t07", "north", "hub@central", "hub@north", "viewer@central"]
PASSWORD = "for tests only"


def uncommented(text):
    """In the examples a setting is commented out as `#key`, and prose is `# like this`."""
    return re.sub(r"(?m)^#(?=[^\s#])", "", text)


def certify(folder, *arguments, script=DEPLOY / "mosquitto/certify.sh"):
    folder.mkdir(exist_ok=True)
    subprocess.run([script, *arguments], cwd=folder, check=True, capture_output=True)


class ShippedBroker(Broker):
    """mosquitto with edge-pf.conf and edge-pf.acl; with bridge.conf too, if it is given a `central` broker."""

    def __init__(self, folder, *, central=None, client_certificates=False, acl=DEPLOY / "mosquitto/edge-pf.acl"):
        super().__init__(folder)
        self.certificates = folder / "certs"
        if not self.certificates.exists():
            certify(self.certificates, "broker", "127.0.0.1")
        self.password_file = self.folder / "password"
        self.password_file.write_text(PASSWORD + "\n")
        passwords = self.folder / "edge-pf.passwords"
        passwords.write_text("".join(f"{login}:{PASSWORD}\n" for login in LOGINS))
        subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)

        text = (DEPLOY / "mosquitto/edge-pf.conf").read_text()
        changes = {
            "listener 8883": f"listener {self.port} 127.0.0.1",
            "/etc/mosquitto/certs": self.certificates,
            "/etc/mosquitto/edge-pf.passwords": passwords,
            "/etc/mosquitto/edge-pf.acl": acl,
        }
        if client_certificates:
            text = uncommented(text)
        if central:
            text += (DEPLOY / "mosquitto/bridge.conf").read_text()
            changes |= {"central.example.com:8883": f"127.0.0.1:{central.port}", "CHANGE-ME": PASSWORD}
            changes["restart_timeout 2 60"] = "restart_timeout 1"
        for shipped, here in changes.items():
            assert shipped in text
            text = text.replace(shipped, str(here))
        self._text = text

    def options(self, login=None, **changes):
        password = {"username": login, "password_file": self.password_file} if login else {}
        return BrokerOptions("127.0.0.1", self.port, ca_file=self.certificates / "ca.crt", **password | changes)

    def client(self, login):
        """Subscribed to everything, so that only the ACL decides what it sees."""
        return Subscriber(self.options(login), "#")

    def save_and_kill(self):
        """A power cut soon after an autosave: no will is sent, and the retained messages come back."""
        self._process.send_signal(signal.SIGUSR1)
        wait_until((self.folder / "mosquitto.db").exists, "the broker to save")
        self.kill()

    def _config(self):
        return [f"user {getpass.getuser()}", f"persistence_location {self.folder}/", self._text]


def hub_at(central, folder, *flags, **options):
    login = ["--username", "hub@central", "--password-file", central.password_file]
    return HubProcess(folder, central.port, "--ca-file", central.certificates / "ca.crt", *login, *flags, **options)


def topics(client):
    return [message.topic for message in list(client.messages)]
