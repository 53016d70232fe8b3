"""A real OPC UA server on loopback, standing for a turbine's controller."""

import asyncio
import subprocess
import threading
from datetime import UTC, datetime
from functools import cache

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AttributeValue

from tests.support.broker import free_port

NAMESPACE = "urn:example:turbine"
PLAIN, ENCRYPTED = ua.SecurityPolicyType.NoSecurity, ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt


@cache
def _loop():
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return loop


def _run(coroutine):
    return asyncio.run_coroutine_threadsafe(coroutine, _loop()).result(120)


def make_certificate(folder, name, uri=True):
    """Self-signed; a Controller trusts the one named `gateway`. Returns the certificate's path and its key's."""
    paths = folder / f"{name}.crt", folder / f"{name}.key"
    command = f"openssl req -x509 -newkey rsa:2048 -nodes -days 9000 -subj /CN={name}".split()
    names = ["-addext", f"subjectAltName=URI:urn:{name}"] * uri
    subprocess.run([*command, *names, "-out", paths[0], "-keyout", paths[1]], check=True, capture_output=True)
    return paths


class Controller:
    """Its variables are `ns=2;s=NAME`, in folders by the dots in their names. `login` is a name and a password."""

    def __init__(self, policies=(PLAIN,), certificate=None, login=None):
        self.url = f"opc.tcp://127.0.0.1:{free_port()}"
        self.logins, self._login = 0, login
        self._server, self._nodes = Server(user_manager=self), {}
        _run(self._set_up(policies, certificate))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        _run(self._server.start())

    def stop(self):
        _run(self._server.stop())

    @property
    def connections(self):
        return len(self._server.iserver.asyncio_transports)

    def set(self, name, value, time_s=None, status="Good"):
        """With no time, the value is of this moment."""
        stamp = datetime.now(UTC) if time_s is None else datetime.fromtimestamp(time_s, UTC)
        data = ua.DataValue(ua.Variant(value), ua.StatusCode(getattr(ua.StatusCodes, status)), stamp)
        node = _run(self._node(name, value))
        self._server.iserver.aspace[node.nodeid].attributes[ua.AttributeIds.Value] = AttributeValue(data)

    def set_unit(self, name, unit):
        information = ua.EUInformation(DisplayName=ua.LocalizedText(unit))
        _run(self._nodes[name].add_property(ua.NodeId(f"{name}.unit", 2), "0:EngineeringUnits", information))

    def renumber_namespaces(self):
        """As a new program in the controller does: the variables' numbers now belong to another namespace."""
        array = self._server.nodes.namespace_array
        _run(array.write_value([*_run(array.read_value())[:2], "urn:example:other", NAMESPACE]))

    def get_user(self, iserver, username=None, password=None, certificate=None):
        if self._login and (username, password) != self._login:
            return None
        self.logins += 1
        return User(UserRole.User)

    async def _trust(self, certificate, _application):
        if certificate.subject.rfc4514_string() != "CN=gateway":
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    async def _set_up(self, policies, certificate):
        await self._server.init()
        self._server.set_endpoint(self.url)
        self._server.set_security_policy(list(policies))
        if certificate:
            self._server.set_certificate_validator(self._trust)
            await self._server.load_certificate(certificate[0], format="pem")
            await self._server.load_private_key(certificate[1], format="pem")
        await self._server.register_namespace(NAMESPACE)

    async def _node(self, name, value=None):
        """A folder, without a value."""
        if name not in self._nodes:
            above, _, last = name.rpartition(".")
            parent = await self._node(above) if above else self._server.nodes.objects
            names = ua.NodeId(name, 2), ua.QualifiedName(last, 2)
            self._nodes[name] = await (
                parent.add_folder(*names) if value is None else parent.add_variable(*names, value)
            )
        return self._nodes[name]
