"""`edge-pf status`: show what a gateway is doing. The exit status is 1 if it is stopped, blind or has a problem."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from edge_pf.cli.gateway.config_option import add_config_argument
from edge_pf.cli.shared.flag_texts import FLAG_TEXTS
from edge_pf.figures import spoken_level
from edge_pf.gateway.config.toml_file import read_state_dir
from edge_pf.gateway.control import ask_service
from edge_pf.gateway.status import stopped_status
from edge_pf.times import spoken_duration


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    folder = read_state_dir(arguments.config)
    status = ask_service(folder, {"command": "status"}) or stopped_status(folder)
    print(json.dumps(status) if arguments.json else "\n".join(_describe(status)))
    is_watching = status["running"] and all(map(_is_watched, status["channels"].values()))
    return 0 if is_watching and not status["problems"] else 1


def _is_watched(channel: dict[str, Any]) -> bool:
    return bool(channel.get("watched", True))  # a stopped service does not say, nor one from before an upgrade


def _describe(status: dict[str, Any]) -> Iterator[str]:
    if status["running"]:
        yield "service  running for {site}/{turbine}, version {version}, model {model}".format_map(status)
        link = f"connected with MQTT {status['protocol']}" if status["online"] else "not connected"
        yield f"broker   {status['broker']}, {link}"
    else:
        yield "service  not running"
    if "stream" in status:
        yield f"outbox   {status['queue_depth']:,} waiting, {status['dropped']:,} dropped, {status['last_seq']:,} made"
    for problem in status["problems"]:
        yield f"problem  {problem}"
    for name, channel in status["channels"].items():
        yield f"\n{name}" if _is_watched(channel) else f"\n{name}  NOT WATCHED"
        yield from (f"  {line}" for line in _describe_channel(channel))


def _describe_channel(channel: dict[str, Any]) -> Iterator[str]:
    if report := channel["report"]:
        level = report["skipped"] or f"{spoken_level(report['value'], 4)} {report.get('unit') or ''}".rstrip()
        threshold = "no threshold yet" if report["threshold"] is None else f"threshold {report['threshold']:g}"
        when = "yet" if report["skipped"] == "no new reading" else f"at {report['time']}"
        yield f"{report['health']}: {level} {when}, {threshold}"
        if report["rul_s"] and report["health"] != "failed":
            soonest, median, latest = (_duration(report["rul_s"][quantile]) for quantile in ("p05", "p50", "p95"))
            yield f"remaining life {median} (90 %: {soonest} to {latest})"
        yield from (FLAG_TEXTS.get(flag, flag) for flag in report["flags"])
    for alarm in channel["alarms"]:
        yield f"{alarm['severity']} alarm {alarm['kind']} at {alarm['time']}: {alarm['text']}"
    if "used" in channel:
        last = f" (the last: {channel['last_skipped']})" if channel["skipped"] else ""
        yield f"readings since the start: {channel['used']:,} used, {channel['skipped']:,} skipped{last}"


def _duration(duration_s: float | None) -> str:
    return "beyond the horizon" if duration_s is None else spoken_duration(duration_s)
