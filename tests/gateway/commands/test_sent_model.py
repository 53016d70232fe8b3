import pytest

from edge_pf.anfis import Model
from edge_pf.errors import InputError
from edge_pf.gateway.commands.sent_model import with_model
from edge_pf.gateway.config.load import load_config
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.commands import keys, model_file
from tests.support.gateway import csv_channel, write_config


def config_with(folder, **commands):
    (folder / "own.onnx").write_bytes(model_file("own"))
    channels = [csv_channel(), csv_channel("main", model="own.onnx")]
    commands = keys(folder)[1]["commands"] | commands
    return load_config(write_config(folder, BrokerOptions("127.0.0.1"), channels, commands=commands))


@pytest.mark.parametrize(("allow", "stem"), [(["model"], "sent"), (["reset"], "default")])
def test_it_stands_in_for_the_gateways_model_alone_and_only_while_that_is_allowed(tmp_path, allow, stem):
    config = with_model(config_with(tmp_path, allow=allow), Model(model_file(), "sent.onnx"))
    names = [config.model_name, *(entry.spec.model.name for entry in config.channels.values())]
    assert [name.partition("-")[0] for name in names] == [stem, stem, "own"]


@pytest.mark.parametrize(
    ("commands", "why"),
    [
        ({"allow": ["reboot"]}, "allow must be"),
        ({"key_file": "own.onnx"}, "64 hex"),
        ({"key_file": "x"}, "cannot read"),
    ],
)
def test_a_mistake_in_the_commands_table_is_named(tmp_path, commands, why):
    with pytest.raises(InputError, match=f"commands: .*{why}"):
        config_with(tmp_path, **commands)
