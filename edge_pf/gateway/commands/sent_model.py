"""The model that the hub has sent. It replaces the config's own while `model` commands are allowed."""

import hashlib
import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from edge_pf.anfis import Model
from edge_pf.disk import put_in_place
from edge_pf.errors import InputError
from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.config.load import Config


def origin_of(name: str) -> str:
    """The file name that gives a model this name again."""
    return f"{name.rpartition('-')[0]}.onnx"


def with_model(config: Config, model: Model | None) -> Config:
    """Returns the config with this model in place of the gateway's. A channel with a model of its own keeps it."""
    if model is None or config.commands is None or "model" not in config.commands.allow:
        return config
    channels = dict(config.channels)
    for name, entry in channels.items():
        if isinstance(entry.spec, BearingSpec) and entry.spec.model.name == config.model_name:
            channels[name] = replace(entry, spec=replace(entry.spec, model=model))
    return replace(config, model_name=model.name, channels=channels)


def keep(folder: Path, name: str, content: bytes) -> str:
    """Puts the file on the disk, and returns the record that `load` needs. The model in use is left alone."""
    sha256 = hashlib.sha256(content).hexdigest()
    draft = _path(folder, "new")
    draft.write_bytes(content)
    put_in_place(draft, _path(folder, sha256))
    return json.dumps([name, sha256])


def load(folder: Path, record: str) -> Model:
    """Loads the model that `keep` stored. Raises InputError if its file is missing or damaged."""
    try:
        name, sha256 = json.loads(record)
        content = _path(folder, sha256).read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read ({error})") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise InputError("its file is damaged")
    return Model(content, origin_of(name))


def remove_others(folder: Path, record: str) -> None:
    with suppress(OSError):
        for path in folder.glob(_path(folder, "*").name):
            if path.stem.removeprefix("sent-") not in record:
                path.unlink()


def _path(folder: Path, label: str) -> Path:
    return folder / f"sent-{label}.onnx"
