"""Any input as a plain, seekable file: a pipe is copied, and gzip, bzip2 or a zip with one file is unpacked."""

import bz2
import gzip
import io
import re
import shutil
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile
from typing import IO, BinaryIO, Literal, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from edge_pf.errors import InputError
from edge_pf.readers.cells.numbers import shown

FilePath = str | PathLike[str]

LARGEST_UNPACKED_BYTES = 1_000_000_000
ZIP = b"PK\x03\x04"

_GZIP = b"\x1f\x8b"
_BZIP2 = re.compile(rb"BZh[1-9]1AY&SY")
_BEST_GZIP_RATIO = 1032
_MOST_LAYERS = 2
_BLOCK_BYTES = 1 << 20
_BESIDE_THE_DATA = re.compile(r"\..*|(readme|licen[cs]e|thumbs|desktop)\b.*|.*\.(md|pdf|html?|png|jpe?g|json|xml)")


@contextmanager
def open_unpacked(path: FilePath, most_bytes: int = LARGEST_UNPACKED_BYTES) -> Iterator[BinaryIO]:
    """Opens a file, unpacked on disk if it is compressed. A workbook and an .npz are zips too, but stay as they are."""
    with ExitStack() as stack:
        try:
            file: BinaryIO = stack.enter_context(Path(path).open("rb"))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        if not file.seekable():
            pipe, file = file, _temporary(stack)
            shutil.copyfileobj(pipe, file)
        for _ in range(_MOST_LAYERS):
            try:
                if (packed := _packed(file, most_bytes)) is None:
                    break
                file = _temporary(stack)
                with packed:
                    _copy(packed, file, most_bytes)
            except (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, NotImplementedError, UnicodeError) as error:
                raise InputError(f"it is cut off or damaged: not a readable compressed file ({error})") from None
            except OSError as error:
                raise InputError(f"it cannot be unpacked: {error.strerror or error}") from None
        file.seek(0)
        yield file


def zip_kind(file: BinaryIO) -> Literal["workbook", "arrays", "archive"] | None:
    """What kind of zip the file is; None if it is none."""
    file.seek(0)
    if file.read(len(ZIP)) != ZIP:
        return None
    try:
        names = ZipFile(file).namelist()
    except (BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError("it is cut off or damaged: not a readable .xlsx workbook, .npz or zip") from None
    if "mimetype" in names:
        raise InputError("this is an OpenDocument file; save it as .xlsx or CSV")
    if "[Content_Types].xml" in names:
        return "workbook"
    return "arrays" if names and all(name.endswith(".npy") for name in names) else "archive"


def require_unpackable(parts: list[ZipInfo], most_bytes: int) -> None:
    """Refuses a zip that could unpack to too much. For the rarer methods, Python ignores the declared size."""
    if any(part.flag_bits & 1 or part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for part in parts):
        raise InputError("this zip is encrypted, or packed by a rare method; unpack it first")
    require_size(sum(part.file_size for part in parts), most_bytes)


def require_size(size_bytes: int, most_bytes: int) -> None:
    if size_bytes > most_bytes:
        raise InputError(_too_large(most_bytes))


def _too_large(most_bytes: int) -> str:
    limit = f"{most_bytes / 1e9:g} GB" if most_bytes >= 1e9 else f"{most_bytes / 1e6:g} MB"
    return f"it unpacks to more than {limit}; cut it into shorter records, or give it as plain CSV"


def _temporary(stack: ExitStack) -> BinaryIO:
    return cast(BinaryIO, stack.enter_context(NamedTemporaryFile()))


def _packed(file: BinaryIO, most_bytes: int) -> IO[bytes] | None:
    """The stream of what is inside, if anything is."""
    if zip_kind(file) == "archive":
        archive = ZipFile(file)
        require_unpackable([part := _only_part(archive)], most_bytes)
        return archive.open(part)
    file.seek(0)
    start = file.read(10)
    file.seek(0)
    if start.startswith(_GZIP):
        _require_gzip_size(file, most_bytes)
        return cast(IO[bytes], gzip.open(file))
    return bz2.open(file) if _BZIP2.match(start) else None


def _require_gzip_size(file: BinaryIO, most_bytes: int) -> None:
    """Refuses at once a gzip file that states too large a size at its end.

    That size may be too small, and in a file that is cut off it is any number.
    """
    packed_bytes = file.seek(0, io.SEEK_END)
    file.seek(max(0, packed_bytes - 4))
    stated_bytes = int.from_bytes(file.read(4), "little")
    file.seek(0)
    if most_bytes < stated_bytes <= _BEST_GZIP_RATIO * packed_bytes:
        raise InputError(f"it is cut off, or {_too_large(most_bytes)}")


def _only_part(archive: ZipFile) -> ZipInfo:
    parts = [part for part in archive.infolist() if not part.is_dir()]
    parts = [
        part for part in parts if not _BESIDE_THE_DATA.fullmatch(PurePosixPath(part.filename).name.lower())
    ] or parts
    if len(parts) != 1:
        names = ", ".join(shown(part.filename) for part in parts[:5])
        raise InputError(f"this zip holds {len(parts):,} files, not one ({names}); unpack it, and name the files")
    return parts[0]


def _copy(packed: IO[bytes], copy: BinaryIO, most_bytes: int) -> None:
    while block := packed.read(_BLOCK_BYTES):
        require_size(copy.tell() + len(block), most_bytes)
        copy.write(block)
    copy.flush()
