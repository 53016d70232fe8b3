"""`edge-pf learn`: let a gateway's channel learn from history, so that it is watching on its first day."""

import argparse
import math
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from edge_pf.cli.gateway.config_option import add_config_argument
from edge_pf.cli.gateway.reset import date, reset_channel
from edge_pf.cli.shared.table_options import add_table_arguments, given_table_options
from edge_pf.errors import InputError, require_positive
from edge_pf.figures import spoken_level
from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.commissioning.warm_start import WarmStart, hand_over, has_learned, learn
from edge_pf.gateway.config.load import Config, load_config
from edge_pf.gateway.sources.conditions import quantity_of
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.readers import TableOptions, read_trend
from edge_pf.readings import Reading
from edge_pf.times import spoken_time


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("channel", nargs="?", metavar="CHANNEL", help="its name (default: each new channel that follows a file)")
    add(
        "file", nargs="?", type=Path, metavar="FILE", help="its history, as a table (default: the file that it follows)"
    )
    add("--since", type=date, default=-math.inf, metavar="DATE", help="leave out older rows, such as before 2024-05-31")
    add("--scale", type=float, default=1.0, metavar="X", help="multiply the file's values, to get the source's unit")
    add("--force", action="store_true", help="replace what the channel has already learned")
    add("--again", action="store_true", help="forget what it has learned, as after an overhaul; takes no file")
    add_config_argument(parser)
    add_table_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.again:
        if arguments.channel is None or arguments.file:
            raise InputError("--again takes a channel and no file: edge-pf learn CHANNEL --again")
        since_s = arguments.since if math.isfinite(arguments.since) else None
        return reset_channel(arguments.config, arguments.channel, since_s, replaced=False)
    require_positive("--scale", arguments.scale)
    config = load_config(arguments.config)
    if config.state_dir.exists() and config.state_dir.stat().st_uid != os.geteuid():
        raise InputError(f"run this as the owner of {config.state_dir}, or the service could not open its store")
    for name, spec in _chosen(config, arguments).items():
        if has_learned(config, name) and not arguments.force:
            refusal = f"{name} has already learned; --force replaces what it knows"
            if arguments.channel:
                raise InputError(refusal)
            print(refusal)
            continue
        path, options = _history(spec, arguments)
        try:
            learned = learn(spec, _readings(path, options, arguments))
        except InputError as error:
            raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
        hand_over(config, name, learned)
        print(*_describe(name, spec, learned), sep="\n  ", flush=True)
    return 0


def _chosen(config: Config, arguments: argparse.Namespace) -> dict[str, BearingSpec]:
    bearings = {name: each.spec for name, each in config.channels.items() if isinstance(each.spec, BearingSpec)}
    if name := arguments.channel:
        if name not in bearings:
            raise InputError(f"there is no bearing channel {name!r}; there are {', '.join(bearings) or 'none'}")
        return {name: bearings[name]}
    if following := {name: spec for name, spec in bearings.items() if isinstance(spec.source, CsvSpec)}:
        return following
    raise InputError("no channel follows a file; name a channel and its export: edge-pf learn CHANNEL FILE")


def _history(spec: BearingSpec, arguments: argparse.Namespace) -> tuple[Path, TableOptions]:
    own, flags = spec.source, given_table_options(arguments)
    if isinstance(own, CsvSpec) and arguments.file is None:
        return own.path, replace(own.options, **flags)
    if arguments.file is None:
        raise InputError(f"{arguments.channel} follows no file; name its export: edge-pf learn CHANNEL FILE")
    return arguments.file, TableOptions(**flags)


def _readings(path: Path, options: TableOptions, arguments: argparse.Namespace) -> Iterator[Reading]:
    for reading in read_trend(path, options):
        if reading.time_s is None or reading.time_s >= arguments.since:
            is_scaled = reading.value is not None and arguments.scale != 1
            yield replace(reading, value=reading.value * arguments.scale) if is_scaled else reading


def _describe(name: str, spec: BearingSpec, learned: WarmStart) -> Iterator[str]:
    span = f"{spoken_time(learned.first_s)} to {spoken_time(learned.last_s)}"
    given = f", with {', '.join(sorted(learned.conditions))}" if learned.conditions else ""
    yield f"{name}: learned from {learned.used:,} readings, {span}{given}"
    yield from (f"skipped {count:,} × {reason}" for reason, count in learned.skipped.most_common(3))
    channel = spec.open(learned.state)
    if not channel.is_learning and (verdict := channel.correction(time.time())):
        yield verdict["health"]
        if (level := verdict["healthy_level"]) is not None:
            yield f"its healthy level is {spoken_level(level, 4)} {verdict['unit'] or ''}".rstrip()
    else:
        yield "that was not enough: it goes on learning from live readings"
    for each in sorted(spec.conditions.keys() - learned.conditions):
        yield f"the history has no {each}, which live readings will have; name it with --{quantity_of(each)}-column"
    yield from (f"{alarm.severity} alarm {alarm.kind}, raised now: {alarm.text}" for alarm in channel.open_alarms)
