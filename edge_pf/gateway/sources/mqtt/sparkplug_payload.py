"""Sparkplug B's payload, as far as a reader of numbers needs it. Protobuf passes over the fields not named here."""

import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, TypeAlias

MOST_BYTES = 2**21  # a birth lists every metric of its node
COMPRESSED = "SPBV1.0_COMPRESSED"  # the `uuid` of a payload whose `body` is another
GOOD_QUALITY = range(192, 256)
SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype; all integers travel unsigned
BOOLEAN = 11

_MESSAGES = {  # each field's number, type and name
    "Payload": "1 uint64 timestamp, 2 Metric[] metrics, 3 uint64 seq, 4 string uuid, 5 bytes body",
    "Metric": "1 string name, 2 uint64 alias, 3 uint64 timestamp, 4 uint32 datatype, 5 bool is_historical, "
    "7 bool is_null, 9 PropertySet properties, 10 uint32 int_value, 11 uint64 long_value, 12 float float_value, "
    "13 double double_value, 14 bool boolean_value, 15 string string_value, 18 Template template_value",
    "PropertySet": "1 string[] keys, 2 PropertyValue[] values",
    "PropertyValue": "3 uint32 int_value, 4 uint64 long_value",
    "Template": "2 Metric[] metrics",
}

# Protobuf makes their classes as the program runs.
Payload: TypeAlias = Any
Metric: TypeAlias = Any


@cache
def payload_class() -> Any:
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory  # type: ignore[import-untyped]

    kinds, file = descriptor_pb2.FieldDescriptorProto, descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for number, kind, field_name in map(str.split, fields.split(",")):
            label = kinds.LABEL_REPEATED if kind.endswith("[]") else kinds.LABEL_OPTIONAL
            field = message.field.add(name=field_name, number=int(number), label=label)
            if (kind := kind.removesuffix("[]")) in _MESSAGES:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = kinds.Type.Value(f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


def decode(content: bytes) -> Payload:
    """Raises ValueError."""
    from google.protobuf.message import DecodeError  # type: ignore[import-untyped]

    try:
        payload = payload_class().FromString(content)
        if payload.uuid != COMPRESSED:
            return payload
        unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)  # either of DEFLATE and GZIP
        content = unpacker.decompress(payload.body, MOST_BYTES)
        if unpacker.unconsumed_tail:
            raise ValueError(f"they unpack to more than the limit of {MOST_BYTES:,} bytes")
        return payload_class().FromString(content)
    except (DecodeError, zlib.error):
        raise ValueError("they are not Sparkplug B payloads") from None


def rebirth_request(time_s: float) -> bytes:
    metric = {"name": "Node Control/Rebirth", "datatype": BOOLEAN, "boolean_value": True}
    return bytes(payload_class()(timestamp=round(1000 * time_s), metrics=[metric]).SerializeToString())


def members(metric: Metric, name: str) -> Iterator[tuple[str, Metric]]:
    """The metric itself, or what is in it if it is a template, each with its whole name: `Gearbox/Hss/Rms`.

    What a template says of its time, its quality and of being history is written into its members.
    """
    if not metric.HasField("template_value"):
        yield name, metric
    for member in metric.template_value.metrics:
        member.timestamp = member.timestamp or metric.timestamp
        member.is_historical |= metric.is_historical
        member.is_null |= metric.is_null
        if _is_bad(metric):
            member.properties.CopyFrom(metric.properties)
        yield from members(member, f"{name}/{member.name}")


def names(metrics: Iterable[Metric]) -> list[str]:
    return [name for metric in metrics for name, _ in members(metric, str(metric.name))]


def number(metric: Metric, datatype: int) -> float:
    """Raises ValueError, saying why the metric has none to trust."""
    if metric.is_null:
        raise ValueError("the metric is null")
    if _is_bad(metric):
        raise ValueError("its source marks the metric as bad or stale")
    for field in ("float_value", "double_value"):
        if metric.HasField(field):
            return float(getattr(metric, field))
    if metric.HasField("int_value") or metric.HasField("long_value"):
        whole = metric.int_value or metric.long_value
        # With no birth, the type may be unknown. No measurement is so large that it needs the top bit.
        unknown_bits = 32 if metric.HasField("int_value") else 64
        if bits := SIGNED_BITS.get(datatype) if datatype else unknown_bits:
            whole = (whole + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
        return float(whole)
    try:
        return float(metric.string_value)
    except ValueError:
        raise ValueError("the metric is not a number") from None


def _is_bad(metric: Metric) -> bool:
    marks = zip(metric.properties.keys, metric.properties.values, strict=False)
    codes = (mark.int_value or mark.long_value for key, mark in marks if key in ("Quality", "quality"))
    return any(code not in GOOD_QUALITY for code in codes)
