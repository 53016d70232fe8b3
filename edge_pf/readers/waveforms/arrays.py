"""Waveforms in files of named arrays: NumPy's .npy and .npz, MATLAB's .mat, TDMS and Parquet."""

import importlib.util
import io
import math
import pickle
import struct
import subprocess
import sys
import zlib
from dataclasses import replace
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from edge_pf.errors import needs_extra
from edge_pf.readers.cells.names import Column
from edge_pf.readers.files.unpacking import require_unpackable
from edge_pf.readers.waveforms import loader
from edge_pf.readers.waveforms.recording import (
    Request,
    counts_rows,
    find_rate_and_speed,
    rate_from_times,
    rises_evenly,
    speed_facts,
)
from edge_pf.vibration import Waveform

Arrays = dict[str, NDArray[Any]]

_MOST_SIGNALS = 1024
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15


def read_npy(file: BinaryIO, request: Request) -> Waveform:
    request.require_size(file.seek(0, io.SEEK_END))
    file.seek(0)
    return _from_arrays(_fields("", np.load(file, allow_pickle=False)), request)


def read_npz(file: BinaryIO, request: Request) -> Waveform:
    require_unpackable(ZipFile(file).infolist(), request.most_bytes)
    file.seek(0)
    archive = np.load(file, allow_pickle=False)
    return _from_arrays({own: each for name in archive for own, each in _fields(name, archive[name]).items()}, request)


def read_mat(file: BinaryIO, request: Request) -> Waveform:
    if file.read(10) == b"MATLAB 7.3":
        return _read_apart("hdf5", "h5py", file, request)
    request.require_size(_unpacked_bytes(file))
    return _read_apart("matlab", "scipy", file, request)


def read_tdms(file: BinaryIO, request: Request) -> Waveform:
    return _read_apart("tdms", "nptdms", file, request)


def read_parquet(file: BinaryIO, request: Request) -> Waveform:
    return _read_apart("parquet", "pyarrow", file, request)


def _fields(name: str, array: NDArray[Any]) -> Arrays:
    return {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}


def _read_apart(form: str, library: str, file: BinaryIO, request: Request) -> Waveform:
    with needs_extra("formats"):
        if importlib.util.find_spec(library) is None:
            raise ModuleNotFoundError(name=library)
    request.require_size(file.seek(0, io.SEEK_END))
    command = [sys.executable, "-P", loader.__file__, form, str(request.most_bytes)]
    child = subprocess.run(command, stdin=file, capture_output=True, timeout=300)
    if child.returncode:
        raise ValueError(child.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"it crashes {library}")
    if (loaded := pickle.loads(child.stdout)) is None:
        request.require_size(math.inf)
    arrays, facts = loaded
    waveform = _from_arrays(arrays, request)
    return replace(waveform, **{name: fact for name, fact in facts.get(waveform.name, {}).items() if fact is not None})


def _unpacked_bytes(file: BinaryIO) -> int:
    """The size of a MATLAB file once it is unpacked. Each compressed variable starts by saying how large it is."""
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


def _from_arrays(arrays: Arrays, request: Request) -> Waveform:
    """A waveform from named arrays.

    Single numbers may give the rate and the speed. A matrix has its samples along its longer side.
    """
    arrays, start_s = _with_times_in_seconds(arrays)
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

    pulses = request.choose_tachometer(list(vectors))
    clocks = [
        column for column, row in vectors.items() if column != pulses and rises_evenly(row[:4096].astype(np.float64))
    ]
    speeds = [column for column in vectors if column.is_in_rpm]
    longest = max((len(row) for column, row in vectors.items() if column != pulses), default=0)
    signals = [
        column
        for column, row in vectors.items()
        if column not in (*clocks, *speeds, pulses) and 2 * len(row) >= longest
    ]
    signal = request.choose(list(vectors), signals)
    request.require_room(len(vectors[signal]))
    mean_rpm, rpms = speed_facts(vectors[speeds[0]]) if speeds else (None, None)
    times = [vectors[clock] for clock in clocks if len(vectors[clock]) == len(vectors[signal]) and clock != signal]
    if rate_hz is None and times and times[0].dtype.kind == "f" and not counts_rows(times[0]):
        rate_hz = rate_from_times(times[0].astype(np.float64))
    unit = next((str(text) for name, text in arrays.items() if _names_unit(name) and text.ndim == 0), None)
    return Waveform(
        np.array(vectors[signal], np.float64),
        rate_hz,
        unit,
        mean_rpm if rpm is None else rpm,
        start_s,
        str(signal),
        rpms,
        np.array(vectors[pulses], np.float64) if pulses else None,
    )


def _with_times_in_seconds(arrays: Arrays) -> tuple[Arrays, float | None]:
    """The arrays with dates as seconds from their first, and that first date.

    A double cannot hold a whole date to the nanosecond.
    """
    timed = {name: array.ravel() for name, array in arrays.items() if array.dtype.kind in "Mm" and array.size > 1}
    second = np.timedelta64(1, "s")
    starts_s = [(times[0] - np.datetime64(0, "s")) / second for times in timed.values() if times.dtype.kind == "M"]
    seconds = {name: (times - times[0]) / second for name, times in timed.items()}
    return arrays | seconds, float(starts_s[0]) if starts_s else None


def _names_unit(name: str) -> bool:
    return name.rpartition(".")[2].lower() in ("unit", "units")
