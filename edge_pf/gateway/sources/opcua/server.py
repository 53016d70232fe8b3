"""Where an OPC UA server is and how to log in to it, and the config keys that say so."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from edge_pf.errors import InputError
from edge_pf.gateway.config.section import Section
from edge_pf.wire.broker_options import read_password, require_host, secret_path

DEFAULT_PORT = 4840
CERTIFICATE_KEYS = ("server_cert_file", "cert_file", "key_file")
MOST_FILE_BYTES = 65_536


class Certificates(NamedTuple):
    """All in DER."""

    server: bytes
    own: bytes
    key: bytes
    application_uri: str  # servers insist that a client calls itself what its certificate does


@dataclass(frozen=True, slots=True)
class ServerSpec:
    """Holds no secret, only the names of files, which are read at each connection."""

    url: str
    username: str | None = None
    password_file: Path | None = None
    server_cert_file: Path | None = None  # with the next two: Sign & Encrypt, to this very server only
    cert_file: Path | None = None
    key_file: Path | None = None
    timeout_s: float = 5.0

    @classmethod
    def read(cls, section: Section) -> Self:
        if section.holds("password"):
            raise section.error('a password does not belong in the config; use password_file = "PATH"')
        names = {key: section.text(key, None) for key in ("password_file", *CERTIFICATE_KEYS)}
        files = {key: secret_path(name, section.folder) for key, name in names.items() if name}
        with section.placing_errors():
            spec = cls(
                _full_url(section.text("url")),
                section.text("username", None),
                timeout_s=section.number("timeout_s", 5.0, least=0.1, most=30),
                **files,
            )
            if bool(spec.username) != bool(spec.password_file):
                raise InputError("a login needs both username and password_file")
            if 0 < len(missing := [key for key in CERTIFICATE_KEYS if key not in files]) < len(CERTIFICATE_KEYS):
                raise InputError(f"Sign & Encrypt also needs {' and '.join(missing)}")
            spec.password()
            spec.certificates()
        return spec

    def password(self) -> str | None:
        return read_password(self.password_file) if self.password_file else None

    def certificates(self) -> Certificates | None:
        if not (self.server_cert_file and self.cert_file and self.key_file):
            return None
        server, own = _certificate("server_cert_file", self.server_cert_file), _certificate("cert_file", self.cert_file)
        key = _private_key(self.key_file)
        if key.public_key() != own.public_key():
            raise InputError(f"key_file {self.key_file} is not the key of cert_file {self.cert_file}")
        uris = []
        with suppress(x509.ExtensionNotFound):
            names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            uris = names.get_values_for_type(x509.UniformResourceIdentifier)
        if not uris:
            raise InputError(f"cert_file {self.cert_file} has no URI in its subjectAltName, which OPC UA requires")
        der = serialization.Encoding.DER
        key_bytes = key.private_bytes(der, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        return Certificates(server.public_bytes(der), own.public_bytes(der), key_bytes, uris[0])


def _full_url(url: str) -> str:
    """The URL with its port. The error does not quote it, since it may hold a password."""
    with suppress(ValueError):
        parts = urlsplit(url.strip())
        if parts.scheme == "opc.tcp" and "@" not in parts.netloc and require_host(parts.hostname or ""):
            address = parts.netloc if parts.port else f"{parts.netloc}:{DEFAULT_PORT}"
            return f"opc.tcp://{address}{parts.path.removeprefix('/') and parts.path}"
    raise InputError("url must be like opc.tcp://controller:4840; a login goes in username and password_file")


def _content(key: str, path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MOST_FILE_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {key} {path}: {error.strerror}") from None


def _certificate(key: str, path: Path) -> x509.Certificate:
    content = _content(key, path)
    for load in (x509.load_pem_x509_certificate, x509.load_der_x509_certificate):
        with suppress(ValueError):
            return load(content)
    raise InputError(f"{key} {path} is not a certificate in PEM or DER")


def _private_key(path: Path) -> RSAPrivateKey:
    content = _content("key_file", path)
    for load in (serialization.load_pem_private_key, serialization.load_der_private_key):
        with suppress(ValueError, TypeError, UnsupportedAlgorithm):
            if isinstance(key := load(content, None), RSAPrivateKey):
                return key
    raise InputError(f"key_file {path} is not an RSA key in PEM or DER, or it is encrypted")
