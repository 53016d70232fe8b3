"""The `edge-pf` command.

Each command is a module with `add_arguments(parser)` and `run(arguments) -> exit status`, in the folder of those who
use it: `gateway/`, `hub/` or `analysis/`. Only the chosen one is imported, so the service never loads the hub or the
training code.
"""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from edge_pf.errors import EdgePfError, InputError
from edge_pf.version import VERSION

# The name of each command, its module, and its line in `edge-pf --help`.
COMMANDS = {
    "survey": ("analysis.survey", "rank a farm's bearings from its export, and back-test against its maintenance log"),
    "replay": ("analysis.replay", "forecast and raise alarms over a recorded trend"),
    "features": ("analysis.features", "compute indicators from waveform files, and name the defect"),
    "diagnose": ("analysis.diagnose", "find generator faults in recorded currents and voltages"),
    "train": ("analysis.train", "train a model on run-to-failure records"),
    "evaluate": ("analysis.evaluate", "compare methods on run-to-failure records"),
    "init": ("gateway.init", "write a gateway's config, by asking or from flags"),
    "learn": ("gateway.learn", "let a gateway's channel learn from a past export, so that it need not wait"),
    "run": ("gateway.run", "run the gateway service"),
    "check": ("gateway.check", "test a gateway's config, model, sources and broker"),
    "status": ("gateway.status", "show what a gateway is doing"),
    "reset": ("gateway.reset", "start learning again after a bearing is replaced"),
    "bench": ("gateway.bench", "measure how many channels this computer can carry"),
    "hub": ("hub.serve", "receive a fleet's messages and serve its page"),
    "users": ("hub.users", "add and change the people who may log in to a hub"),
    "backup": ("hub.backup", "copy a hub's database, while it runs"),
    "restore": ("hub.restore", "fill a new database from a backup, or move a hub to PostgreSQL"),
    "command-key": ("hub.command_key", "make the keys that let a hub reset channels and send models"),
    "watch": ("hub.watch", "follow reports and alarms in a terminal"),
    "demo": ("analysis.demo", "run a simulated wind farm on this computer"),
    "papers": ("analysis.papers", "rerun the experiments of the papers behind the methods"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name or a unit may not fit the terminal
    try:
        status = _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Keep the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (EdgePfError, OSError) as error:
        print("edge-pf:", *str(error).splitlines(), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return status


def _dispatch(argv: Sequence[str]) -> int:
    parser = _Parser(prog="edge-pf", description="Remaining useful life of wind turbine bearings.")
    parser.add_argument("--version", action="version", version=f"edge-pf {VERSION}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (module, summary) in COMMANDS.items():
        command_parser = commands.add_parser(name, help=summary, description=summary)
        if argv and argv[0] == name:
            command = importlib.import_module(f"{__name__}.{module}")
            command.add_arguments(command_parser)
            command_parser.set_defaults(run=command.run)
    arguments = parser.parse_args(argv)
    return int(arguments.run(arguments))
