"""Keys that let a hub command a gateway, and models to send."""

from importlib import resources

import onnx

from edge_pf.wire.commands import gateway_key

FLEET_KEY = bytes(range(32))


def keys(folder, name="north/t07"):
    """The flags for `HubProcess`, and the keys for `write_config`."""
    (folder / "fleet.key").write_text(FLEET_KEY.hex())
    (folder / "command.key").write_text(gateway_key(FLEET_KEY, name).hex())
    return ["--command-key-file", str(folder / "fleet.key")], {"commands": {"key_file": str(folder / "command.key")}}


def model_file(note="retrained", change=lambda graph: None):
    """The default model as another file, which a long note makes as large as a test needs."""
    model = onnx.load_from_string(resources.files("edge_pf.models").joinpath("default.onnx").read_bytes())
    model.doc_string = note
    change(model.graph)
    return model.SerializeToString()
