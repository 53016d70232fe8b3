"""Lets go of library code that was needed only for starting up.

Loading a model runs through some 20 MB of onnxruntime that inference never touches again. Those pages stay in the
kernel's file cache, and any that is needed after all is simply mapped again.
"""

import ctypes
import mmap
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_READ_ONLY_LIBRARY = re.compile(r"([0-9a-f]+)-([0-9a-f]+) r-.p .*\.so\b")
_OWN_PAGES = re.compile(r"^(?:Anonymous|Swap): +(\d+) kB", re.MULTILINE)


def release_start_up_code() -> None:
    """Does nothing outside Linux."""
    with suppress(OSError):
        madvise = ctypes.CDLL(None).madvise
        for start, end in list(_unchanged_mappings()):
            madvise(ctypes.c_void_p(start), ctypes.c_size_t(end - start), mmap.MADV_DONTNEED)


def _unchanged_mappings() -> Iterator[tuple[int, int]]:
    """Read-only and with no page of their own. The linker's relocated tables have some, and would be lost."""
    mappings = re.split(r"\n(?=[0-9a-f]+-)", Path("/proc/self/smaps").read_text(errors="replace"))
    for mapping in mappings:
        library = _READ_ONLY_LIBRARY.match(mapping)
        if library and _OWN_PAGES.findall(mapping) == ["0", "0"]:
            yield int(library[1], 16), int(library[2], 16)
