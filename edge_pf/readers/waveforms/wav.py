"""WAV files of 8 to 32-bit integers, scaled to ±1, or of floats. The standard library reads no floats."""

import io
import struct
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import Column
from edge_pf.readers.waveforms.recording import Request
from edge_pf.vibration import Waveform
from edge_pf.vibration.waveform import Samples

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WIDTHS = {_INTEGER: (1, 2, 3, 4), _FLOAT: (4, 8)}
_UNKNOWN_SIZES = (0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000)  # what recorders write when they stream
_MOST_CHUNKS = 100
_BLOCK_BYTES = 1 << 20


def read_wav(file: BinaryIO, request: Request) -> Waveform:
    form, size_bytes = _find_data(file)
    coding, channels, rate_hz, _, frame_bytes = struct.unpack_from("<HHIIH", form)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(form[24:26], "little")
    if not rate_hz or not channels or frame_bytes / channels not in _WIDTHS.get(coding, ()):
        raise InputError("this kind of WAV is not supported; save it as 16, 24 or 32-bit PCM, or as float")
    frames = size_bytes // frame_bytes
    request.require_room(frames)
    columns = [Column(index, "") for index in range(channels)]
    pulses = request.choose_tachometer(columns)
    signal = request.choose(columns, [column for column in columns if column != pulses])
    samples = {column: np.empty(frames) for column in (signal, pulses) if column}
    block_frames = _BLOCK_BYTES // frame_bytes
    for start in range(0, frames, block_frames):
        count = min(block_frames, frames - start)
        data = np.frombuffer(file.read(count * frame_bytes), np.uint8).reshape(count, channels, -1)
        for column, values in samples.items():
            values[start : start + count] = _decode(data[:, column.index], coding)
    tachometer = samples[pulses] if pulses else None
    return Waveform(samples[signal], float(rate_hz), name=f"channel {signal.index + 1}", tachometer=tachometer)


def _find_data(file: BinaryIO) -> tuple[bytes, int]:
    """The format chunk and the size of the samples, at whose start the file is left."""
    end = file.seek(0, io.SEEK_END)
    file.seek(4)
    is_finished = int.from_bytes(file.read(4), "little") == end - 8  # else its recorder never wrote the sizes
    offset, form = 12, b""
    for _ in range(_MOST_CHUNKS):
        file.seek(offset)
        if len(header := file.read(8)) < 8:
            break
        name, size = struct.unpack("<4sI", header)
        offset += 8
        if name == b"fmt ":
            form = file.read(min(size, 40))
        elif name == b"data" and len(form) >= 16:
            if size in _UNKNOWN_SIZES or (size == 0 and not is_finished):
                return form, end - offset
            if size > end - offset:
                raise InputError(f"it is cut off: it has {end - offset:,} of its {size:,} bytes of samples")
            return form, size
        offset += size + size % 2
    raise InputError("it is cut off or damaged: this WAV has no samples")


def _decode(data: NDArray[np.uint8], coding: int) -> Samples:
    count, width = data.shape
    if coding == _FLOAT:
        return np.ascontiguousarray(data).view(f"<f{width}")[:, 0].astype(np.float64)
    if width == 1:  # the one width that has no sign
        return data[:, 0] / 128 - 1
    widened = np.zeros((count, 4), np.uint8)
    widened[:, 4 - width :] = data
    return np.asarray(widened.view("<i4")[:, 0] / 2**31)
