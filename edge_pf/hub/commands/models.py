"""The models that have been uploaded."""

import json
import re
from typing import NamedTuple

from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.storage.sql import Connection
from edge_pf.model_trial import try_model
from edge_pf.times import iso_time
from edge_pf.wire.messages import decode

LONGEST_STEM = 40


class Upload(NamedTuple):
    name: str
    content: bytes
    provenance: Json


def check(file_name: str, content: bytes) -> Upload:
    """Tests an uploaded model as a gateway will, or raises InputError.

    It takes seconds: call it outside a transaction.
    """
    stem = re.sub(r"\W+", "-", file_name.removesuffix(".onnx"), flags=re.ASCII).strip("-")[:LONGEST_STEM] or "model"
    model = try_model(content, f"{stem}.onnx")
    try:
        provenance = decode(json.dumps(model.provenance).encode())
    except ValueError:
        provenance = {}  # another maker's notes are no reason to refuse its model
    return Upload(model.name, content, provenance)


def add(db: Connection, upload: Upload, by: str, now_s: float) -> None:
    """Stores a model. The same file a second time changes nothing."""
    db.execute(
        """INSERT INTO models (name, size_bytes, provenance, added_s, added_by, content) VALUES (?, ?, ?, ?, ?, ?)
           ON CONFLICT (name) DO NOTHING""",
        (upload.name, len(upload.content), json.dumps(upload.provenance), now_s, by, upload.content),
    )


def exists(db: Connection, name: str) -> bool:
    return db.execute("SELECT 1 FROM models WHERE name = ?", (name,)).fetchone() is not None


def content(db: Connection, name: str) -> bytes:
    return bytes(db.execute("SELECT content FROM models WHERE name = ?", (name,)).fetchone()[0])


def listing(db: Connection) -> list[Json]:
    """Returns the uploaded models, newest first."""
    rows = db.execute("SELECT name, size_bytes, added_s, added_by, provenance FROM models ORDER BY added_s DESC, name")
    return [
        {"name": name, "bytes": size, "added": iso_time(int(added_s)), "by": by, "provenance": json.loads(provenance)}
        for name, size, added_s, by, provenance in rows
    ]
