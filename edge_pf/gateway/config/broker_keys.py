"""The config keys that say how to reach a broker, in `[mqtt]` and in an `mqtt` source alike."""

from edge_pf.gateway.config.section import Section
from edge_pf.wire.broker_options import PROTOCOLS, BrokerOptions, secret_path

FILE_KEYS = ("password_file", "ca_file", "cert_file", "key_file")


def read_broker(section: Section) -> BrokerOptions:
    if section.holds("password"):
        raise section.error('a password does not belong in the config; use password_file = "PATH" or "credential:NAME"')
    files = {key: secret_path(section.text(key), section.folder) for key in FILE_KEYS if key in section}
    with section.placing_errors():
        options = BrokerOptions(
            host=section.text("host"),
            port=section.whole("port", None, least=1, most=65_535),
            username=section.text("username", None),
            tls=section.flag("tls", False),
            protocol=section.choice("protocol", PROTOCOLS, "auto"),
            keepalive_s=section.whole("keepalive_s", 60, least=5, most=3600),
            **files,
        )
        options.verify()
    return options


def read_source_broker(section: Section) -> BrokerOptions:
    """A source's own broker, or else the gateway's."""
    return read_broker(section if "host" in section else section.root.section("mqtt"))
