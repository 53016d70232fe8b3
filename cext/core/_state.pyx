"""The saved form of a filter. It is little-endian throughout, so it moves between x86-64 and aarch64.

    "EPFS", then as uint32: version, particles, rows, kept values
    32 uint64   the random state
    float64     the rows, the log weights, the kept values, the summary of the last step
    uint32      CRC-32 of all before it
"""

from libc.string cimport memcpy

from edge_pf._native._memory cimport array_to_rows

import struct
import zlib

import numpy as np

from edge_pf.errors import InputError

cdef bytes MAGIC = b"EPFS"
cdef int VERSION = 1
cdef object HEADER = struct.Struct("<4s4I")
cdef object RANDOM = struct.Struct("<32Q")
cdef object CHECKSUM = struct.Struct("<I")


cdef bytes pack_state(Swarm swarm, summary):
    cdef Py_ssize_t count = swarm.cloud.count, rows = swarm.cloud.rows
    numbers = [
        swarm.memory.view_rows(swarm.cloud.states, count, rows, swarm.cloud.stride).T.ravel(),
        swarm.memory.view(swarm.log_weights, count),
        swarm.memory.view(swarm.kept, swarm.kept_count),
        summary,
    ]
    body = HEADER.pack(MAGIC, VERSION, count, rows, swarm.kept_count) + RANDOM.pack(*swarm.random.words)
    body += np.concatenate(numbers, dtype="<f8").tobytes()
    return body + CHECKSUM.pack(zlib.crc32(body))


cdef object unpack_state(Swarm swarm, state, Py_ssize_t summary_count):
    cdef Py_ssize_t count = swarm.cloud.count, rows = swarm.cloud.rows
    body = verified_body(swarm, state)
    if len(body) != RANDOM.size + 8 * ((rows + 1) * count + swarm.kept_count + summary_count):
        raise InputError("the saved filter state is from another model")
    numbers = np.frombuffer(body, "<f8", offset=RANDOM.size).astype(np.float64)
    states, log_weights, kept, summary = np.split(numbers, np.cumsum([rows * count, count, swarm.kept_count]))

    array_to_rows(states.reshape(rows, count).T, "states", swarm.cloud.states, count, rows, swarm.cloud.stride)
    copy_numbers(log_weights.tobytes(), swarm.log_weights)
    copy_numbers(kept.tobytes(), swarm.kept)
    swarm.random.words = RANDOM.unpack_from(body)
    swarm.normalise()
    return summary


cdef bytes verified_body(Swarm swarm, state):
    """Check a saved state, and return the bytes between its header and its checksum."""
    if not isinstance(state, (bytes, bytearray, memoryview)):
        raise InputError(f"a saved filter state is bytes, not {type(state).__name__}")
    cdef bytes whole = memoryview(state).tobytes()
    cdef Py_ssize_t end = len(whole) - CHECKSUM.size
    if end < HEADER.size or not whole.startswith(MAGIC):
        raise InputError("this is not a saved filter state, or only the start of one")
    _, version, count, rows, kept_count = HEADER.unpack_from(whole)
    if version > VERSION:
        raise InputError(f"the saved filter state has format {version}, newer than {VERSION}; upgrade edge-pf")
    if CHECKSUM.unpack_from(whole, end)[0] != zlib.crc32(whole[:end]):
        raise InputError("the saved filter state is cut off or damaged")
    if count != swarm.cloud.count:
        raise InputError(f"the saved filter state has {count} particles, not {swarm.cloud.count}")
    if (rows, kept_count) != (swarm.cloud.rows, swarm.kept_count):
        raise InputError("the saved filter state is from another model or method")
    return whole[HEADER.size:end]


cdef void copy_numbers(bytes numbers, double* out):
    memcpy(out, <const char*>numbers, len(numbers))
