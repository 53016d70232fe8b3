"""A real OPC UA server on loopback, standing for a turbine's controller."""

import asyncio
import runpy
import subprocess
import threading
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace

import asyncua
from asyncua import Server, ua
from asyncua.common.structures104 import new_struct, new_struct_field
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


async def _load_core_nodes(internal_server, _shelf=None):
    """In place of asyncua's own loader, which builds the standard's 6,000 nodes from 9 MB of source code.

    That takes minutes on an emulated machine. The first two of its files have the base types and the Server object.
    """
    nodes, references, service = [], [], internal_server.node_mgt_service
    folder = Path(asyncua.__file__).parent / "server/standard_address_space"
    for part in (1, 2):
        names = runpy.run_path(str(folder / f"standard_address_space_services_{part}.py"))
        collector = SimpleNamespace(add_nodes=nodes.extend, add_references=references.extend)
        names[f"create_standard_address_space_Services_{part}"](collector)
    while len(orphans := list(service.try_add_nodes(nodes, check=False))) < len(nodes):
        nodes = orphans  # a node may come before its parent
    list(service.try_add_references(references))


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

    def set(self, name, value, time_s=None, status="Good", namespace=2):
        """With no time, the value is of this moment."""
        stamp = datetime.now(UTC) if time_s is None else datetime.fromtimestamp(time_s, UTC)
        data = ua.DataValue(ua.Variant(value), ua.StatusCode(getattr(ua.StatusCodes, status)), stamp)
        node = _run(self._node(name, value, namespace))
        self._server.iserver.aspace[node.nodeid].attributes[ua.AttributeIds.Value] = AttributeValue(data)

    def set_clock_ahead(self, ahead_s):
        def now(*_):
            return ua.DataValue(ua.Variant(datetime.now(UTC) + timedelta(seconds=ahead_s)))

        node = self._server.iserver.aspace[ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime)]
        clock = node.attributes[ua.AttributeIds.Value]
        clock.value_callback, clock.value_setter = now, lambda *_: None  # the server writes it each second

    def define_structure(self, name, **fields):
        """Each field has a built-in type or another structure's id, in a list for an array. Returns its own id."""
        members = [
            new_struct_field(field, kind[0] if isinstance(kind, list) else kind, array=isinstance(kind, list))
            for field, kind in fields.items()
        ]
        return _run(new_struct(self._server, 2, name, members))[0].nodeid

    def set_structure(self, name, data_type, body):
        _run(self._node(name, 0))
        self.set(name, ua.ExtensionObject(ua.NodeId("encoding", 2), body))
        _run(self._nodes[name, 2].write_attribute(ua.AttributeIds.DataType, ua.DataValue(ua.Variant(data_type))))

    def set_unit(self, name, unit):
        information = ua.EUInformation(DisplayName=ua.LocalizedText(unit))
        _run(self._nodes[name, 2].add_property(ua.NodeId(f"{name}.unit", 2), "0:EngineeringUnits", information))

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
        self._server.iserver.load_standard_address_space = partial(_load_core_nodes, self._server.iserver)
        await self._server.init()
        self._server.set_endpoint(self.url)
        self._server.set_security_policy(list(policies))
        if certificate:
            self._server.set_certificate_validator(self._trust)
            await self._server.load_certificate(certificate[0], format="pem")
            await self._server.load_private_key(certificate[1], format="pem")
        await self._server.register_namespace(NAMESPACE)

    async def _node(self, name, value=None, namespace=2):
        """A folder, without a value."""
        if (name, namespace) not in self._nodes:
            above, _, last = name.rpartition(".")
            parent = await self._node(above, None, namespace) if above else self._server.nodes.objects
            names = ua.NodeId(name, namespace), ua.QualifiedName(last, namespace)
            self._nodes[name, namespace] = await (
                parent.add_folder(*names) if value is None else parent.add_variable(*names, value)
            )
        return self._nodes[name, namespace]
