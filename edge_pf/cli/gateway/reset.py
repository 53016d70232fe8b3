"""`edge-pf reset CHANNEL`: after a bearing is replaced, clear its alarms and learn the new one."""

import argparse
from pathlib import Path

from edge_pf.cli.gateway.config_option import add_config_argument
from edge_pf.errors import EdgePfError
from edge_pf.gateway.channels.stopped import stopped_channels
from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.config.toml_file import read_state_dir
from edge_pf.gateway.control import ask_service
from edge_pf.gateway.store import database
from edge_pf.times import iso_time, parse_iso_time


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("channel", metavar="CHANNEL", help="the channel's name in the config")
    parser.add_argument("--since", type=date, metavar="TIME", help="when the bearing was replaced (default: now)")
    add_config_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    return reset_channel(arguments.config, arguments.channel, arguments.since, replaced=True)


def date(text: str) -> float:
    try:
        return parse_iso_time(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write the date like 2024-05-31, not {text!r}") from None


def reset_channel(config_path: Path, channel: str, since_s: float | None, *, replaced: bool) -> int:
    """Resets a channel in the running service, or else in its store. Returns the exit status."""
    request = {"command": "reset", "channel": channel, "since_s": since_s, "replaced": replaced}
    answer = ask_service(read_state_dir(config_path), request)
    cleared = answer["cleared"] if answer else _reset_stopped(config_path, channel, since_s, replaced)
    start = "its next reading" if since_s is None else f"its readings after {iso_time(since_s)}"
    print(f"{channel} learns again from {start}; alarms cleared: {cleared}")
    return 0


def _reset_stopped(config_path: Path, channel: str, since_s: float | None, replaced: bool) -> int:
    config = load_config(config_path)
    if not (config.state_dir / database.FILE_NAME).exists():  # one made here might belong to the wrong user
        raise EdgePfError(f"nothing to reset: the service has not yet run with its store in {config.state_dir}")
    with stopped_channels(config) as channels:
        return channels.reset(channel, since_s, replaced=replaced)
