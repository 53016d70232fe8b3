"""The stored form of a `Diagnoser`.

A header (magic, format version, length of the JSON), then deflated together: the JSON, the samples that wait, and
each filter's own bytes. Field names are part of the format: renaming one needs a new version and a migration.
"""

import json
import struct
import zlib
from dataclasses import asdict
from itertools import pairwise

import numpy as np

from edge_pf.alarms import Alarm
from edge_pf.errors import InputError
from edge_pf.generator.bank import Bank, Memory
from edge_pf.generator.frames import Stream
from edge_pf.generator.machine import Machine
from edge_pf.generator.verdict import Verdict

FORMAT_VERSION = 1
_MAGIC = b"EPFG"
_HEADER = struct.Struct("<4sHI")


def pack(machine: Machine, stream: Stream, bank: Bank, verdict: Verdict) -> bytes:
    parts = [stream.waiting.astype("<f8").tobytes(), *(member.save() for member in bank.compiled.filters)]
    fields = {
        "machine": asdict(machine),
        "stream": asdict(stream) | {"waiting": stream.waiting.shape},
        "memory": asdict(bank.memory),
        "log_weights": bank.compiled.log_weights.tolist(),
        "verdict": asdict(verdict),
        "lengths": [len(part) for part in parts],
    }
    text = json.dumps(fields, separators=(",", ":")).encode()
    return _HEADER.pack(_MAGIC, FORMAT_VERSION, len(text)) + zlib.compress(b"".join((text, *parts)), level=1)


def unpack(saved: bytes, machine: Machine) -> tuple[Stream, Bank, Verdict]:
    if len(saved) < _HEADER.size or not saved.startswith(_MAGIC):
        raise InputError("this is not the saved state of a generator's diagnosis")
    _, version, text_length = _HEADER.unpack_from(saved)
    if version > FORMAT_VERSION:
        raise InputError(f"the generator's state has format {version}, from a newer edge-pf; upgrade to open it")
    try:
        body = zlib.decompress(saved[_HEADER.size :])  # which verifies a checksum
        fields = json.loads(body[:text_length])
        alarms = [Alarm(**alarm) for alarm in fields["verdict"]["alarms"]]
        if fields["machine"] != asdict(machine):
            return Stream(), Bank(machine, Memory()), Verdict(alarms)
        edges = np.cumsum([text_length, *fields["lengths"]])
        samples, *filter_states = (body[start:end] for start, end in pairwise(edges))
        waiting = np.frombuffer(samples, "<f8").reshape(fields["stream"]["waiting"])
        bank = Bank(machine, Memory(**fields["memory"]))
        bank.compiled.log_weights[:] = fields["log_weights"]
        for member, filter_state in zip(bank.compiled.filters, filter_states, strict=True):
            member.restore(filter_state)
        return (
            Stream(**fields["stream"] | {"waiting": waiting}),
            bank,
            Verdict(**fields["verdict"] | {"alarms": alarms}),
        )
    except (zlib.error, ValueError, TypeError, KeyError) as error:
        raise InputError("the generator's saved state is cut off or damaged") from error
