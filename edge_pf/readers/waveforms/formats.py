"""Reading one signal from a waveform file of any format, which is told by its first bytes."""

import re
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import BinaryIO

import numpy as np

from edge_pf.errors import InputError
from edge_pf.readers.cells.numbers import LARGEST_VALUE, is_placeholder
from edge_pf.readers.files.binary_tables import PARQUET, TDMS, as_text
from edge_pf.readers.files.table import FilePath, naming
from edge_pf.readers.files.unpacking import LARGEST_UNPACKED_BYTES, open_unpacked, zip_kind
from edge_pf.readers.options import NO_OPTIONS, TableOptions
from edge_pf.readers.waveforms.arrays import read_mat, read_npy, read_npz, read_parquet, read_tdms
from edge_pf.readers.waveforms.file_times import speed_in_name, time_in_name
from edge_pf.readers.waveforms.recording import MOST_SAMPLES, Request
from edge_pf.readers.waveforms.text import read_text
from edge_pf.readers.waveforms.uff import read_uff
from edge_pf.readers.waveforms.wav import read_wav
from edge_pf.times import LATEST_TIME_S
from edge_pf.vibration import Waveform

WAVEFORM_OPTIONS = ("date_order", "time_zone", "decimal", "encoding", "sheet")  # the table options that apply

_FORMATS: dict[str, tuple[bytes, Callable[[BinaryIO, Request], Waveform]]] = {
    "WAV": (rb"(RIFF|RF64)....WAVE", read_wav),
    ".npy": (rb"\x93NUMPY", read_npy),
    "MATLAB": (rb"MATLAB \d\.\d MAT-file", read_mat),
    "TDMS": (TDMS, read_tdms),
    "Parquet": (PARQUET, read_parquet),
    "UFF": (rb"\s*    -1 *\r?\n +\d+b?( |\r?\n).*[A-Za-z]", read_uff),
}
_STAND_IN_LEAD = 5.0
_UNFINISHED = re.compile(r"[.~].*|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|lock))|thumbs\.db|desktop\.ini")


def read_waveform(
    path: FilePath,
    signal: str | None = None,
    options: TableOptions = NO_OPTIONS,
    *,
    most_samples: int = MOST_SAMPLES,
    tachometer: str | None = None,
) -> Waveform:
    """Reads one signal from a waveform file of any known format.

    `signal` is a name or a number from 1; by default the first that is not a time or a speed.

    `tachometer` names a signal of pulses in the same way; by default it is one with such a name.

    A time or a speed in the file's name outranks one inside it.
    """
    name = Path(path).name
    with naming(path):
        waveform = _read(path, Request(signal, options, most_samples, tachometer))
        _require_measurements(waveform)
        named_s = time_in_name(name, options, waveform.time_s)
        return replace(
            waveform,
            rate_hz=_plausible(waveform.rate_hz, least=1e-6, most=1e9),
            rpm=_plausible(speed_in_name(name), waveform.rpm, least=0, most=1e6),
            time_s=_plausible(named_s, waveform.time_s, least=0, most=LATEST_TIME_S),
        )


def _require_measurements(waveform: Waveform) -> None:
    """Refuses placeholders among the samples.

    A converter's counts may truly reach 9999 or 32767, but not far beyond all the others.
    """
    samples = waveform.samples
    if not len(samples):
        raise InputError("it holds no samples")
    for index in (int(samples.argmin()), int(samples.argmax())):  # each is the first NaN, if there is one
        if is_placeholder(extreme := float(samples[index])):
            others = np.abs(samples[samples != extreme])
            if not abs(extreme) < LARGEST_VALUE or (len(others) and abs(extreme) > _STAND_IN_LEAD * others.max()):
                raise InputError(f"sample {index + 1:,} of {waveform.name} is {extreme}")


def _plausible(*values: float | None, least: float, most: float) -> float | None:
    """The first that is known and not a file's placeholder for unknown."""
    return next((value for value in values if value is not None and least <= value <= most), None)


def is_waveform_name(name: str, pattern: str) -> bool:
    """Whether a name matches, in any letter case, and is not of a hidden, a system or a half-uploaded file."""
    return fnmatchcase(name.lower(), pattern.lower()) and not _UNFINISHED.fullmatch(name.lower())


def _read(path: FilePath, request: Request) -> Waveform:
    with open_unpacked(path, request.most_bytes) as file:
        if zip_kind(file) == "arrays":
            return _guarded(".npz", read_npz, file, request)
        file.seek(0)
        start = file.read(512)
        for name, (signature, read) in _FORMATS.items():
            if re.match(signature, start, re.DOTALL) or (name == "MATLAB" and Path(path).suffix.lower() == ".mat"):
                return _guarded(name, read, file, request)
        with as_text(file, request.options.sheet, LARGEST_UNPACKED_BYTES) as text:
            return read_text(text, request)


def _guarded(name: str, read: Callable[[BinaryIO, Request], Waveform], file: BinaryIO, request: Request) -> Waveform:
    file.seek(0)
    try:
        return read(file, request)
    except InputError:
        raise
    except Exception as error:  # on a damaged file the libraries raise anything, down to a bare Exception
        raise InputError(f"it is cut off or damaged: not a readable {name} file ({error})") from None
