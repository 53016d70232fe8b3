"""The example configs, read by the product's own loaders."""

import argparse
import shlex
import shutil
from importlib import resources

import pytest

from edge_pf.cli.hub import serve
from edge_pf.gateway.config.load import load_config
from tests.deploy.shipped import DEPLOY, certify, uncommented


@pytest.fixture
def config_path(tmp_path):
    certify(tmp_path, "client", "north/t07")
    (tmp_path / "mqtt-password").write_text("secret\n")
    model = next(file for file in resources.files("edge_pf.models").iterdir() if file.name.endswith(".onnx"))
    shutil.copy(model, tmp_path / "model.onnx")
    return shutil.copy(DEPLOY / "edge-pf.toml", tmp_path / "edge-pf.toml")


def test_the_example_config_loads(config_path):
    config = load_config(config_path)
    thresholds = {name: channel.spec.settings.threshold for name, channel in config.channels.items()}
    assert thresholds == {"gearbox": 8, "hss": 16}
    assert config.uplink.broker.encrypted
    assert config.uplink.broker.username == f"{config.uplink.site}/{config.uplink.turbine}"


def test_it_loads_with_every_optional_line_uncommented(config_path):
    config_path.write_text(uncommented(config_path.read_text()))
    config = load_config(config_path)
    assert list(config.channels) == ["gearbox", "hss", "generator-de", "planet", "main", "generator-nde"]
    assert list(config.channels["hss"].spec.conditions) == ["power"]


def test_the_hub_takes_every_option_in_its_example():
    text = uncommented((DEPLOY / "hub.env").read_text()).replace("\\\n", "")
    variables = dict(assignment.split("=", 1) for assignment in shlex.split(text, comments=True))
    parser = argparse.ArgumentParser()
    serve.add_arguments(parser)
    arguments = parser.parse_args(["--db", "hub.db", *" ".join(variables.values()).split()])
    assert (arguments.username, arguments.listen, arguments.site) == ("hub@central", "0.0.0.0:8080", ["north"])
