"""The hub's tables. A folder holds what its format added to the one before, in a file for each feature.

A new database goes through all the folders, so it is the same as an upgraded one. The files are in SQLite's dialect,
which `postgres_dialect` turns into the other. A file named *.sqlite.sql fills in rows that only SQLite can hold.
"""

import re
from collections.abc import Iterator
from importlib.resources import files

from edge_pf.errors import InputError

FORMAT_VERSION = 2


def require_known(version: int, name: str) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{name} has format {version}, from a later release; upgrade edge-pf")


def upgrade(from_version: int, *, is_sqlite: bool) -> Iterator[str]:
    """The statements that bring a database to the present format. An empty one has format 0."""
    for version in range(from_version + 1, FORMAT_VERSION + 1):
        for script in sorted(files(__package__).joinpath(str(version)).iterdir(), key=lambda script: script.name):
            if script.name.endswith(".sql") and (is_sqlite or not script.name.endswith(".sqlite.sql")):
                text = re.sub(r"--.*", "", script.read_text(encoding="utf-8"))
                yield from filter(str.strip, text.split(";"))
