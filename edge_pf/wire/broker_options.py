"""Where an MQTT broker is and how to log in to it: address, TLS and password."""

import os
import ssl
from dataclasses import dataclass
from pathlib import Path

from edge_pf.errors import InputError

PROTOCOLS = ("auto", "5", "3.1.1")
MOST_PASSWORD_BYTES = 65_535  # MQTT's own limit


def secret_path(text: str, folder: Path = Path()) -> Path:
    """A path relative to `folder`, or the file of the systemd credential written as `credential:NAME`."""
    if text.startswith("credential:"):
        return Path(os.environ.get("CREDENTIALS_DIRECTORY", "/etc/credstore"), text.removeprefix("credential:"))
    return folder / os.path.expanduser(text)  # noqa: PTH111  (Path.expanduser raises for an unknown user)


@dataclass(frozen=True, slots=True)
class BrokerOptions:
    """A broker's address and login. It holds only the names of secret files, which are read at each connection."""

    host: str
    port: int | None = None  # 1883, or 8883 with TLS
    username: str | None = None
    password_file: Path | None = None
    tls: bool = False  # implied by ca_file or cert_file
    ca_file: Path | None = None  # the system's authorities otherwise
    cert_file: Path | None = None
    key_file: Path | None = None  # unless cert_file holds the key too
    protocol: str = "auto"
    keepalive_s: int = 60

    def __post_init__(self) -> None:
        require_host(self.host)
        if self.port is not None and not 1 <= self.port <= 65_535:
            raise InputError(f"port must be from 1 to 65535, not {self.port}")
        if self.password_file and self.username is None:
            raise InputError("password_file needs a username")
        if self.key_file and not self.cert_file:
            raise InputError("key_file needs a cert_file")
        if self.protocol not in PROTOCOLS:
            raise InputError(f"protocol must be one of {', '.join(PROTOCOLS)}, not {self.protocol!r}")

    def __str__(self) -> str:
        host, port = self.address
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.encrypted else 1883)

    def verify(self) -> None:
        """Raises InputError if a password or certificate file cannot be used."""
        self.read_password()
        self.tls_context()

    def read_password(self) -> str | None:
        return None if self.password_file is None else read_password(self.password_file)

    def tls_context(self) -> ssl.SSLContext | None:
        """Returns the TLS settings, or None without TLS. The broker's certificate and name are always verified."""
        if not self.encrypted:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(
                f"cannot use ca_file {self.ca_file}: {_why(error, 'it holds no PEM certificate')}"
            ) from None
        if self.cert_file:
            try:
                # The empty password keeps OpenSSL from asking on the terminal for that of an encrypted key.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                why = _why(error, "they must be a PEM certificate and its own key, not encrypted")
                raise InputError(
                    f"cannot use cert_file {self.cert_file} with key_file {self.key_file}: {why}"
                ) from None
        return context


def secret_text(content: bytes) -> str:
    """Decodes a secret's file, in UTF-8 or in the UTF-16 that PowerShell's `>` writes. Raises UnicodeError."""
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def read_password(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_PASSWORD_BYTES + 1)
        password = secret_text(content)
    except OSError as error:
        raise InputError(f"cannot read password_file {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"password_file {path} is not UTF-8 text") from None
    lines = password.strip("\r\n").splitlines()
    if len(lines) != 1 or len(content) > MOST_PASSWORD_BYTES:
        raise InputError(f"password_file {path} must hold one line: the password")
    return lines[0]


def require_host(host: str) -> str:
    """Returns the host, or raises InputError for the usual mistakes: a URL, or a port after the name."""
    try:
        host.encode("idna")
        plain = bool(host) and host.isprintable() and host.count(":") != 1 and not set(host) & set(" /@[]")
    except UnicodeError:
        plain = False
    if not plain:
        raise InputError("host must be a plain name or address, such as broker.example.com; the port is given apart")
    return host


def _why(error: OSError, if_malformed: str) -> str:
    return if_malformed if isinstance(error, ssl.SSLError) else str(error.strerror)
