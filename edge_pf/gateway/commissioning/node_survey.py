"""The variables of an OPC UA server that hold a number."""

from collections import deque
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import quote

from edge_pf.errors import InputError, needs_extra
from edge_pf.gateway.commissioning.signals import Keys, Signal
from edge_pf.gateway.config.section import Section

with needs_extra("opcua"):
    from asyncua import ua
    from asyncua.client.client import Client

    from edge_pf.gateway.sources.opcua.server import ServerSpec
    from edge_pf.gateway.sources.opcua.session import Session, find_node, read_values
    from edge_pf.gateway.sources.opcua.variable import as_number

MOST_NODES = 5000
NODES_A_READ = 50  # small controllers refuse more
OBJECTS = "i=85"


class _Variable(NamedTuple):
    name: str  # its path from where the look began
    node: ua.NodeId


def survey_server(section: Section, source: Keys) -> list[Signal]:
    """The source's `node`, if it has one, is where to begin."""
    session = Session.share(ServerSpec.read(section))
    try:
        return session.ask(partial(_survey, source))
    finally:
        session.close()


async def _survey(source: Keys, client: Client) -> list[Signal]:
    top, _ = await find_node(client, source.get("node", OBJECTS))
    variables, unit_nodes = await _browse(client, top)
    values = await _values(client, [*(variable.node for variable in variables), *unit_nodes.values()])
    uris, signals = await client.get_namespace_array(), []
    for name, node in variables:
        if (number := as_number(values[node])) is not None or values[node] is None:  # which one with a bad status gives
            unit = values.get(unit_nodes.get(node))
            labels = (f"({unit.DisplayName.Text})",) if isinstance(unit, ua.EUInformation) else ()
            uri, identifier = quote(uris[node.NamespaceIndex], safe=":/#"), node.to_string().partition(";")[2]
            lasting = f"nsu={uri};{identifier}"  # the namespace's number may change
            keys = source | {"node": lasting}
            signals.append(Signal(name, keys, number, labels, aliases=(node.to_string(), lasting)))
    return signals


async def _browse(client: Client, top: ua.NodeId) -> tuple[list[_Variable], dict[ua.NodeId, ua.NodeId]]:
    """Lists the variables, each with the node of its unit. The standard's own nodes, in namespace 0, are left out."""
    variables, unit_nodes = [], {}
    waiting, seen = deque([("", top)]), {top}
    while waiting:
        path, parent = waiting.popleft()
        for child in await client.get_node(parent).get_children_descriptions():
            node, name = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex), child.BrowseName
            if name.Name == "EngineeringUnits":
                unit_nodes[parent] = node
            elif node.NamespaceIndex and name.NamespaceIndex and node not in seen:
                seen.add(node)
                waiting.append((f"{path}{name.Name}.", node))
                if child.NodeClass == ua.NodeClass.Variable:
                    variables.append(_Variable(f"{path}{name.Name}", node))
        if len(seen) > MOST_NODES:
            folders = ", ".join(dict.fromkeys(node.to_string() for _, node in list(waiting)[:3]))
            raise InputError(f"it has over {MOST_NODES:,} nodes; add node=ID to look only below one, such as {folders}")
    return variables, unit_nodes


async def _values(client: Client, nodes: list[ua.NodeId]) -> dict[ua.NodeId | None, Any]:
    found: list[ua.DataValue] = []
    for first in range(0, len(nodes), NODES_A_READ):
        found += await read_values(client, nodes[first : first + NODES_A_READ])
    return {node: data.Value and data.Value.Value for node, data in zip(nodes, found, strict=True)}
