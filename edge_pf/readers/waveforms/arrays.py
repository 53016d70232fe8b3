"""Waveforms in NumPy's .npy and MATLAB's .mat files."""

import importlib
import io
import pickle
import struct
import subprocess
import sys
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from edge_pf.errors import InputError, needs_extra
from edge_pf.readers.names import Column
from edge_pf.readers.waveforms.recording import (
    Request,
    counts_rows,
    find_rate_and_speed,
    rate_from_times,
    rises_evenly,
)
from edge_pf.vibration import Waveform

_BYTES_PER_SAMPLE = 32  # four signals of doubles at the longest, or more that are shorter
_MOST_SIGNALS = 1024
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15
_LOAD_MAT = """
import pickle, sys, scipy.io
sys.stdin.buffer.seek(0)
pickle.dump(scipy.io.loadmat(sys.stdin.buffer, simplify_cells=True), sys.stdout.buffer, protocol=5)
"""


def read_npy(file: BinaryIO, request: Request) -> Waveform:
    request.require_size(file.seek(0, io.SEEK_END), _BYTES_PER_SAMPLE)
    file.seek(0)
    array = np.load(file, allow_pickle=False)
    return _from_arrays(
        {name: array[name] for name in array.dtype.names} if array.dtype.names else {"": array}, request
    )


def read_mat(file: BinaryIO, request: Request) -> Waveform:
    with needs_extra("formats"):
        importlib.import_module("scipy")
    if file.read(10) == b"MATLAB 7.3":
        raise InputError("MATLAB's version 7.3 is not supported; save it with -v7")
    request.require_size(_unpacked_bytes(file), _BYTES_PER_SAMPLE)
    return _from_arrays(dict(_leaves("", _load_mat(file))), request)


def _load_mat(file: BinaryIO) -> Any:
    """In a process of its own: one wrong byte can crash SciPy's reader, and would stop a gateway at every start."""
    child = subprocess.run([sys.executable, "-P", "-c", _LOAD_MAT], stdin=file, capture_output=True, timeout=300)
    if child.returncode:
        raise ValueError(child.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "it crashes SciPy")
    return pickle.loads(child.stdout)


def _unpacked_bytes(file: BinaryIO) -> int:
    """Each compressed variable starts by saying how large it is."""
    total = end = file.seek(0, io.SEEK_END)
    file.seek(_MAT_HEADER_BYTES - 2)
    if (order := {b"IM": "<II", b"MI": ">II"}.get(file.read(2))) is None:
        return total
    offset = _MAT_HEADER_BYTES
    for _ in range(_MOST_SIGNALS):
        if offset + 8 > end:
            break
        file.seek(offset)
        kind, size = struct.unpack(order, file.read(8))
        if kind == _MAT_COMPRESSED:
            total += struct.unpack(order, zlib.decompressobj().decompress(file.read(1024), 8))[1] - size
        offset += 8 + size
    return total


def _leaves(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """Every variable, with the fields of structures named as in MATLAB: `bearing.gs`."""
    if isinstance(value, dict):
        for field, inner in value.items():
            if not field.startswith("__"):
                yield from _leaves(f"{name}.{field}" if name else field, inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        for number, inner in enumerate(value, 1):
            yield from _leaves(f"{name}({number})", inner)
    else:
        yield name, np.asarray(value)


def _from_arrays(arrays: dict[str, NDArray[Any]], request: Request) -> Waveform:
    """Single numbers may give the rate and the speed. A matrix has its samples along its longer side."""
    real = {name: np.squeeze(array) for name, array in arrays.items() if array.dtype.kind in "iuf"}
    details = [(name.rpartition(".")[2], float(array)) for name, array in real.items() if array.ndim == 0]
    rate_hz, rpm = find_rate_and_speed(details)
    vectors: dict[Column, NDArray[Any]] = {}
    for name, array in real.items():
        if array.ndim in (1, 2) and array.size and min(np.atleast_2d(array).shape) <= _MOST_SIGNALS:
            rows = np.atleast_2d(array.T if array.shape[0] >= array.shape[-1] else array)
            for number, row in enumerate(rows, 1):
                own = f"{name} {number}" if name and len(rows) > 1 else name
                vectors[Column(len(vectors), own, (own.rpartition(".")[2],))] = row

    clocks = [column for column, row in vectors.items() if rises_evenly(row[:4096].astype(np.float64))]
    speeds = [column for column in vectors if column.is_in_rpm]
    longest = max(map(len, vectors.values()), default=0)
    signals = [column for column, row in vectors.items() if column not in clocks + speeds and 2 * len(row) >= longest]
    signal = request.choose(list(vectors), signals)
    request.require_room(len(vectors[signal]))
    if rpm is None and speeds:
        rpm = abs(float(vectors[speeds[0]].mean()))
    times = [vectors[clock] for clock in clocks if len(vectors[clock]) == len(vectors[signal]) and clock != signal]
    if rate_hz is None and times and times[0].dtype.kind == "f" and not counts_rows(times[0]):
        rate_hz = rate_from_times(times[0].astype(np.float64))
    unit = next((str(text) for name, text in arrays.items() if _names_unit(name) and text.ndim == 0), None)
    return Waveform(np.array(vectors[signal], np.float64), rate_hz, unit, rpm, name=str(signal))


def _names_unit(name: str) -> bool:
    return name.rpartition(".")[2].lower() in ("unit", "units")
