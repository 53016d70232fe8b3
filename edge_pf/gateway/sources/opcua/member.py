"""One number inside a variable: an element of an array, or a member of a structure.

A structure arrives as bytes, and is read by the definition that the server gives now. asyncua would keep one class
for each type id, for all servers and through a change of the controller's program.
"""

import re
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaError

from edge_pf.errors import EdgePfError, InputError

LAST_BUILT_IN = 25  # the types up to this id in namespace 0 have their own encodings
ENUMERATION = ua.NodeId.from_string("i=29")
DEEPEST = 16

Path = tuple[str | int, ...]


def parse_member(text: str) -> Path:
    """Splits a member's name into steps: `Bands[2].Rms` gives Bands, 2, Rms."""
    if not re.fullmatch(r"([^.\[\]]+|\[[0-9]{1,9}\])(\.[^.\[\]]+|\[[0-9]{1,9}\])*", text):
        raise InputError(f'member must be like 2, "Rms" or "Bands[2].Rms", not {text!r:.80}')
    return tuple(int(step) if re.fullmatch("[0-9]{1,9}", step) else step for step in re.findall(r"[^.\[\]]+", text))


async def read_member(client: Client, node: ua.NodeId, value: Any, path: Path) -> Any:
    for step in path:
        if isinstance(value, ua.ExtensionObject):
            value = await _unpack(client, node, value)
        value = _step(value, step)
    return value


def _step(value: Any, step: str | int) -> Any:
    if isinstance(value, list):
        if isinstance(step, int) and step < len(value):
            return value[step]
        raise EdgePfError(f"there is no element {step}; the array has {len(value)}, counted from 0")
    members = value if isinstance(value, dict) else {name: getattr(value, name) for name in _field_names(value)}
    if step not in members:
        raise EdgePfError(f"there is no member {step}; it has {', '.join(members) or 'none'}")
    return members[step]


def _field_names(value: object) -> list[str]:
    """The field names of a structure that asyncua knows."""
    return list(getattr(value, "__dataclass_fields__", ()))


async def _unpack(client: Client, node: ua.NodeId, packed: ua.ExtensionObject) -> Any:
    try:
        data_type = await client.get_node(node).read_data_type()
        return await _Unpacker(client, packed.Body or b"").value(data_type, DEEPEST)
    except (UaError, ValueError) as error:
        raise EdgePfError(f"its structure cannot be read ({error}); name the member's own node") from None


class _Unpacker:
    def __init__(self, client: Client, body: bytes) -> None:
        self._client, self._data = client, Buffer(body)
        self._layouts: dict[ua.NodeId, ua.StructureDefinition | ua.VariantType] = {}

    async def value(self, data_type: ua.NodeId, depth: int) -> Any:
        if data_type not in self._layouts:
            self._layouts[data_type] = await self._layout(data_type)
        layout = self._layouts[data_type]
        if isinstance(layout, ua.VariantType):
            value = ua_binary.unpack_uatype(layout, self._data)
            return value.Value if isinstance(value, ua.Variant) else value
        has_options = layout.StructureType == ua.StructureType.StructureWithOptionalFields
        if not depth or not (has_options or layout.StructureType == ua.StructureType.Structure):
            raise ValueError("it is a union, has subtypes or is too deep")
        present = ua_binary.Primitives.UInt32.unpack(self._data) if has_options else 0  # a bit for each optional field
        members = {}
        for field in layout.Fields:
            is_present = True
            if has_options and field.IsOptional:
                present, is_present = present >> 1, bool(present & 1)
            members[field.Name] = await self._field(field, depth - 1) if is_present else None
        return members

    async def _field(self, field: ua.StructureField, depth: int) -> Any:
        if field.ValueRank < 1:
            return await self.value(field.DataType, depth)
        length = ua_binary.Primitives.Int32.unpack(self._data)
        if field.ValueRank > 1 or length > len(self._data):
            raise ValueError(f"{field.Name} is not a plain array")
        return [await self.value(field.DataType, depth) for _ in range(length)]

    async def _layout(self, data_type: ua.NodeId) -> ua.StructureDefinition | ua.VariantType:
        """How a type is encoded. A type that is no structure is encoded as the built-in one that it derives from."""
        base = data_type
        for _ in range(DEEPEST):
            if base == ENUMERATION:
                return ua.VariantType.Int32
            if base.NamespaceIndex == 0 and isinstance(base.Identifier, int) and base.Identifier <= LAST_BUILT_IN:
                if base.Identifier != ua.VariantType.ExtensionObject.value:
                    return ua.VariantType(base.Identifier)
                definition = await self._client.get_node(data_type).read_data_type_definition()
                if isinstance(definition, ua.StructureDefinition):
                    return definition
                break
            parents = await self._client.get_node(base).get_referenced_nodes(
                ObjectIds.HasSubtype, ua.BrowseDirection.Inverse
            )
            if not parents:
                break
            base = parents[0].nodeid
        raise ValueError(f"the server does not define the type {data_type.to_string()}")
