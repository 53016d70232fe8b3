"""The options that name a place on the network: the broker with its login, and the address to listen on."""

import argparse
from urllib.parse import urlsplit

from edge_pf.errors import InputError
from edge_pf.wire.broker_options import PROTOCOLS, BrokerOptions, require_host, secret_path


def add_broker_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("broker", "As in a gateway's [mqtt] table. A FILE may be credential:NAME.")
    group.add_argument(
        "--broker", metavar="HOST:PORT", default="127.0.0.1", help="its address (default: 127.0.0.1:1883)"
    )
    group.add_argument("--username", metavar="NAME", help="the name to log in with")
    group.add_argument("--password-file", metavar="FILE", type=secret_path, help="a file with the password")
    group.add_argument("--tls", action="store_true", help="use TLS, and trust the system's certificate authorities")
    group.add_argument(
        "--ca-file", metavar="FILE", type=secret_path, help="use TLS, and trust this certificate authority"
    )
    group.add_argument("--cert-file", metavar="FILE", type=secret_path, help="a client certificate")
    group.add_argument("--key-file", metavar="FILE", type=secret_path, help="the client certificate's key")
    group.add_argument("--protocol", choices=PROTOCOLS, default="auto", help="the MQTT version (default: auto)")


def broker_options(arguments: argparse.Namespace) -> BrokerOptions:
    login = ("username", "password_file", "tls", "ca_file", "cert_file", "key_file", "protocol")
    options = BrokerOptions(*_address("--broker", arguments.broker), **{key: getattr(arguments, key) for key in login})
    options.verify()
    return options


def listen_address(text: str) -> tuple[str, int]:
    host, port = _address("--listen", text)
    if port is None:
        raise InputError(f"--listen needs a port too, such as 127.0.0.1:8080, not {text!r}")
    return host, port


def _address(option: str, text: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(f"//{text}")
        if parts.netloc != text or "@" in text:
            raise ValueError
        return require_host(parts.hostname or ""), parts.port
    except ValueError:
        raise InputError(
            f"{option} must be HOST:PORT, with an IPv6 address in brackets and a port up to 65535"
        ) from None
