"""Making what was written outlast a power cut."""

import os
from pathlib import Path


def put_in_place(draft: Path, path: Path) -> None:
    """Rename a finished file, so that `path` is never there in part."""
    _flush(draft)
    draft.rename(path)
    _flush(path.parent)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
