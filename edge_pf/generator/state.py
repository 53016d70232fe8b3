"""All that a `Diagnoser` remembers, and its stored form.

A header (magic, format version, length of the JSON), then deflated together: the JSON, the samples that wait for a
frame, each filter's own bytes, and the samples that wait for a window of the stator. The JSON's keys are the fields'
names, or those in `_STORED_KEYS`. Format 1 had no stator, and always a machine.
"""

import json
import struct
import zlib
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any, Self

import numpy as np

from edge_pf.alarms import Alarm
from edge_pf.errors import InputError
from edge_pf.generator.bank import Bank, Memory
from edge_pf.generator.frames import Stream
from edge_pf.generator.machine import Machine
from edge_pf.generator.samples import Samples
from edge_pf.generator.stator.baseline import CurrentsAlone, WithVoltages
from edge_pf.generator.stator.watch import Learned, StatorWatch
from edge_pf.generator.stator.windows import Sequences, Windows
from edge_pf.generator.verdict import FAULTS, MISMATCH, Verdict

FORMAT_VERSION = 2
_MAGIC = b"EPFG"
_HEADER = struct.Struct("<4sHI")
_STORED_KEYS = {"baseline": "sound", "last_healthy": "last_sound", "healthy_s": "sound_s", "misfit_score": "doubt"}
_FIELD_NAMES = {key: name for name, key in _STORED_KEYS.items()}


@dataclass(slots=True)
class State:
    bank: Bank | None
    stream: Stream = field(default_factory=Stream)
    stator: StatorWatch = field(default_factory=StatorWatch)
    verdict: Verdict = field(default_factory=Verdict)

    @classmethod
    def new(cls, machine: Machine | None) -> Self:
        return cls(Bank(machine, Memory()) if machine else None)

    def pack(self, machine: Machine | None) -> bytes:
        bank, windows = self.bank, self.stator.windows
        filters = [member.save() for member in bank.compiled.filters] if bank else []
        parts = [self.stream.waiting.astype("<f8").tobytes(), *filters, windows.waiting.astype("<f8").tobytes()]
        fields = {
            "machine": machine and asdict(machine),
            "stream": _samples_fields(self.stream),
            "memory": bank and asdict(bank.memory),
            "log_weights": bank and bank.compiled.log_weights.tolist(),
            "stator": asdict(self.stator, dict_factory=_with_stored_keys) | {"windows": _samples_fields(windows)},
            "verdict": asdict(self.verdict, dict_factory=_with_stored_keys),
            "lengths": [len(part) for part in parts],
        }
        text = json.dumps(fields, separators=(",", ":"), default=lambda z: {"re": z.real, "im": z.imag}).encode()
        return _HEADER.pack(_MAGIC, FORMAT_VERSION, len(text)) + zlib.compress(b"".join((text, *parts)), level=1)

    @classmethod
    def unpack(cls, saved: bytes, machine: Machine | None) -> Self:
        if len(saved) < _HEADER.size or not saved.startswith(_MAGIC):
            raise InputError("this is not the saved state of a generator's diagnosis")
        _, version, text_length = _HEADER.unpack_from(saved)
        if version > FORMAT_VERSION:
            raise InputError(f"the generator's state has format {version}, from a newer edge-pf; upgrade to open it")
        try:
            body = zlib.decompress(saved[_HEADER.size :])  # which verifies a checksum
            fields = json.loads(body[:text_length], object_hook=_complex_or_fields)
            parts = [body[start:end] for start, end in pairwise(np.cumsum([text_length, *fields["lengths"]]))]
            state = cls.new(machine)
            if version > 1:
                state.stator = _stator(fields["stator"], parts.pop())
            state._restore_model(fields, parts, machine)
        except (zlib.error, ValueError, TypeError, LookupError) as error:
            raise InputError("the generator's saved state is cut off or damaged") from error
        return state

    def _restore_model(self, fields: dict[str, Any], parts: list[bytes], machine: Machine | None) -> None:
        alarms = [Alarm(**alarm) for alarm in fields["verdict"]["alarms"]]
        if fields["machine"] != (machine and asdict(machine)):
            # With no machine, nothing could ever disprove what the filters found.
            self.verdict = Verdict([alarm for alarm in alarms if machine or alarm.kind not in (*FAULTS, MISMATCH)])
            return
        self.verdict = Verdict(**_with_field_names(fields["verdict"] | {"alarms": alarms}))
        self.stream = Stream(**_with_samples(fields["stream"], parts[0]))
        if machine:
            self.bank = Bank(machine, Memory(**fields["memory"]))
            self.bank.compiled.log_weights[:] = fields["log_weights"]
            for member, filter_state in zip(self.bank.compiled.filters, parts[1:], strict=True):
                member.restore(filter_state)


def _stator(fields: dict[str, Any], samples: bytes) -> StatorWatch:
    learned = _with_field_names(fields["learned"])
    kind = WithVoltages if "grid" in learned["baseline"] else CurrentsAlone
    learned["baseline"] = kind(**learned["baseline"])
    learned["gathered"] = [Sequences(**window) for window in learned["gathered"]]
    for name in ("last_look", "last_healthy"):
        learned[name] = learned[name] and Sequences(**learned[name])
    return StatorWatch(Windows(**_with_samples(fields["windows"], samples)), Learned(**learned), fields["is_taught"])


def _with_stored_keys(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {_STORED_KEYS.get(name, name): value for name, value in fields}


def _with_field_names(stored: dict[str, Any]) -> dict[str, Any]:
    return {_FIELD_NAMES.get(key, key): value for key, value in stored.items()}


def _samples_fields(samples: Samples) -> dict[str, Any]:
    return asdict(samples) | {"waiting": samples.waiting.shape}


def _with_samples(fields: dict[str, Any], samples: bytes) -> dict[str, Any]:
    return fields | {"waiting": np.frombuffer(samples, "<f8").reshape(fields["waiting"])}


def _complex_or_fields(fields: dict[str, Any]) -> complex | dict[str, Any]:
    return complex(fields["re"], fields["im"]) if fields.keys() == {"re", "im"} else fields
