"""`edge-pf reset CHANNEL`: after a bearing is replaced, clear its alarms and learn the new one."""

import argparse
from pathlib import Path

from edge_pf.cli.config_option import add_config_argument
from edge_pf.errors import EdgePfError
from edge_pf.gateway.channels.stopped import stopped_channels
from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.config.toml_file import read_state_dir
from edge_pf.gateway.control import ask_service
from edge_pf.gateway.store import database


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("channel", metavar="CHANNEL", help="its name in the config")
    add_config_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    answer = ask_service(read_state_dir(arguments.config), {"command": "reset", "channel": arguments.channel})
    cleared = answer["cleared"] if answer else _reset_stopped(arguments.config, arguments.channel)
    print(f"{arguments.channel} learns again from its next reading; alarms cleared: {cleared}")
    return 0


def _reset_stopped(config_path: Path, channel: str) -> int:
    config = load_config(config_path)
    if not (config.state_dir / database.FILE_NAME).exists():  # one made here might belong to the wrong user
        raise EdgePfError(f"nothing to reset: the service has not yet run with its store in {config.state_dir}")
    with stopped_channels(config) as channels:
        return channels.reset(channel)
