"""The one session to an OPC UA server that all its sources share. It only ever reads and browses.

Controllers allow few sessions. This one connects when it is first asked, and again after any failure.
"""

import asyncio
import logging
import re
import threading
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import ClassVar, TypeVar
from urllib.parse import unquote

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from edge_pf.errors import EdgePfError, InputError
from edge_pf.gateway.sources.opcua.server import Certificates, ServerSpec

T = TypeVar("T")

KEEP_ALIVE_S = 5.0
SESSION_TIMEOUT_S = 60.0  # how long a session that a power cut has orphaned takes up one of the server's places
POLICIES = (  # the strongest first
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
REFUSALS = {
    "the server refused the login; check username and password_file": (
        "BadUserAccessDenied BadIdentityTokenRejected BadIdentityTokenInvalid"
    ),
    "the server refused this gateway; have it trust cert_file, and check the clocks of both": (
        "BadSecurityChecksFailed BadCertificateUntrusted BadCertificateInvalid BadCertificateTimeInvalid"
    ),
    "the server has no session to spare; close another client": "BadTooManySessions",
}
_NODE = re.compile(r"(?:nsu=(?P<uri>[^;]+);|ns=\d{1,5};)?(?P<id>[isgb]=.+)")
_FAILURES = (OSError, UaError)  # a time-out is an OSError too


def parse_node(text: str) -> tuple[str | None, ua.NodeId]:
    """The namespace's URI, if the node is named by that, and its id."""
    with suppress(UaError):
        if found := _NODE.fullmatch(text):
            node = ua.NodeId.from_string(found["id"] if found["uri"] else text)
            if node.NamespaceIndex < 2**16 and not (isinstance(node.Identifier, int) and node.Identifier >> 32):
                return found["uri"], node
    raise InputError(f"node must be like ns=2;s=Hss.Rms, ns=2;i=1001 or nsu=URI;s=Hss.Rms, not {text!r:.80}")


async def read_values(client: Client, nodes: Sequence[ua.NodeId]) -> list[ua.DataValue]:
    request = ua.ReadParameters(
        TimestampsToReturn=ua.TimestampsToReturn.Both,
        NodesToRead=[ua.ReadValueId(NodeId=node, AttributeId=AttributeIds.Value) for node in nodes],
    )
    return list(await client.uaclient.read(request))


async def find_node(client: Client, text: str, known_uri: str | None = None) -> tuple[ua.NodeId, str | None]:
    """The node and its namespace's URI. That is looked up each time, as a new program may renumber the namespaces.

    `known_uri` is what the number in `ns=2` stood for before. Namespaces 0 and 1 never move.
    """
    uri, node = parse_node(text)
    if uri is None and node.NamespaceIndex < 2:
        return node, None
    uris = await client.get_namespace_array()
    if (wanted := uri or known_uri) is None:
        return node, uris[node.NamespaceIndex] if node.NamespaceIndex < len(uris) else None
    for spelling in (wanted, unquote(wanted)):
        if spelling in uris:
            return ua.NodeId(node.Identifier, ua.Int16(uris.index(spelling))), spelling
    advice = "" if uri else f"; that was ns={node.NamespaceIndex}, so name the node anew with nsu="
    raise EdgePfError(f"the server has no namespace {wanted}; it has {', '.join(uris[1:])}{advice}")


@cache
def _start_loop() -> asyncio.AbstractEventLoop:
    logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)  # it would repeat every failure at every poll
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="opcua", daemon=True).start()
    return loop


class Session:
    """A connection to one server. Get it by `share`, from any thread, and `close` it as often."""

    _shared: ClassVar[dict[ServerSpec, "Session"]] = {}
    _sharing = threading.Lock()

    def __init__(self, server: ServerSpec) -> None:
        self._server, self._loop, self._users = server, _start_loop(), 0
        self._connection: asyncio.Task[Client] | None = None  # a task, so that all who wait share one attempt

    @classmethod
    def share(cls, server: ServerSpec) -> "Session":
        with cls._sharing:
            session = cls._shared[server] = cls._shared.get(server) or cls(server)
            session._users += 1
            return session

    def close(self) -> None:
        with self._sharing:
            self._users -= 1
            if self._users:
                return
            del self._shared[self._server]
        asyncio.run_coroutine_threadsafe(self._drop(self._connection), self._loop).result()

    def ask(self, question: Callable[[Client], Awaitable[T]]) -> T:
        """Raises EdgePfError, with the cause in the user's words."""
        try:
            return asyncio.run_coroutine_threadsafe(self._ask(question), self._loop).result()
        except _FAILURES as error:
            raise EdgePfError(self._explain(error)) from None

    async def _ask(self, question: Callable[[Client], Awaitable[T]]) -> T:
        if self._connection and self._connection.done():
            with suppress(*_FAILURES):  # the server may have restarted since it was last asked
                return await self._try(question)
        return await self._try(question)

    async def _try(self, question: Callable[[Client], Awaitable[T]]) -> T:
        connection = self._connection = self._connection or asyncio.create_task(self._connect())
        try:
            return await question(await connection)
        except Exception as error:
            if connection.exception() or not isinstance(error, EdgePfError):  # one wrong node harms no other
                await self._drop(connection)
            raise

    async def _drop(self, connection: "asyncio.Task[Client] | None") -> None:
        if connection and connection is self._connection:
            self._connection = None
            with suppress(Exception):  # it may never have stood
                await (await connection).disconnect()

    async def _connect(self) -> Client:
        server = self._server
        client = Client(server.url, timeout=server.timeout_s, watchdog_intervall=KEEP_ALIVE_S)
        client.name = client.description = "edge-pf"
        client.application_uri, client.session_timeout = "urn:edge-pf", round(1000 * SESSION_TIMEOUT_S)
        if server.username and (password := server.password()):
            client.set_user(server.username)
            client.set_password(password)
        endpoints = await Client(server.url, timeout=server.timeout_s).connect_and_get_server_endpoints()
        if certificates := server.certificates():
            client.application_uri = certificates.application_uri
            policy = _strongest_policy(endpoints, certificates)
            await client.set_security(policy, certificates.own, certificates.key, None, certificates.server)
        elif all(endpoint.SecurityMode != ua.MessageSecurityMode.None_ for endpoint in endpoints):
            raise EdgePfError("the server insists on security; give server_cert_file, cert_file and key_file")
        await client.connect()
        return client

    def _explain(self, error: Exception) -> str:
        if isinstance(error, UaStatusCodeError):
            name = ua.StatusCode(error.code).name
            text = next((text for text, names in REFUSALS.items() if name in names.split()), "the server refused")
            return f"{text} ({name})"
        if isinstance(error, TimeoutError):
            return f"no answer from the server within {self._server.timeout_s:g} s"
        if isinstance(error, OSError) and error.errno:
            return "cannot connect to the server; check the host and port in url"
        return f"the server broke off, or does not speak OPC UA ({error})"


def _strongest_policy(
    endpoints: Sequence[ua.EndpointDescription], certificates: Certificates
) -> type[security_policies.SecurityPolicy]:
    """The strongest secure policy that the server offers. Its list is unsigned, so a weak policy is never taken."""
    offers = {
        endpoint.SecurityPolicyUri: endpoint.ServerCertificate or b""
        for endpoint in endpoints
        if endpoint.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt
    }
    policy = next((policy for policy in POLICIES if policy.URI in offers), None)
    if policy is None:
        names = ", ".join(policy.URI.partition("#")[2] for policy in POLICIES)
        raise EdgePfError(f"the server offers Sign & Encrypt with none of {names}")
    if not offers[policy.URI].startswith(certificates.server):  # its issuers may follow
        raise EdgePfError("the server's certificate is not that of server_cert_file; if it was renewed, copy it again")
    return policy
