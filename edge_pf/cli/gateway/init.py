"""`edge-pf init`: write a gateway's config, by asking or from flags, and check it."""

import argparse
import os
import shlex
import subprocess
import sys
from dataclasses import MISSING, fields
from functools import partial
from pathlib import Path
from typing import Any

from edge_pf.cli import main
from edge_pf.cli.gateway import interview
from edge_pf.cli.gateway.check import LONGEST_WAIT_S
from edge_pf.cli.gateway.config_option import DEFAULT_CONFIG, add_config_argument
from edge_pf.cli.shared.network_options import add_broker_arguments, broker_options
from edge_pf.cli.shared.table_options import add_table_arguments, given_table_options
from edge_pf.errors import InputError
from edge_pf.gateway.commissioning.addresses import FORMS, parse_keys
from edge_pf.gateway.commissioning.draft import CONDITION_WORDS, Draft, channel_keys
from edge_pf.gateway.commissioning.offer import Offer
from edge_pf.gateway.commissioning.signals import Keys, suggest_references
from edge_pf.wire.broker_options import secret_path
from edge_pf.wire.messages import require_name

SERVICE_STATE_DIR = Path("/var/lib/edge-pf")
INSTALLERS_EXAMPLE = Path(sys.prefix, "deploy/edge-pf.toml")
LOCAL_BROKER = "127.0.0.1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It asks for whatever the flags do not give. With --channel it asks nothing."
    add = parser.add_argument
    add_config_argument(parser)
    add("--site", metavar="NAME", help="the wind farm's name")
    add("--turbine", metavar="NAME", help="the turbine's name")
    state_help = f"where the gateway keeps its state (default: {SERVICE_STATE_DIR}, or beside --config)"
    add("--state-dir", type=Path, metavar="FOLDER", help=state_help)
    several: dict[str, Any] = {"nargs": "+", "action": "append", "default": []}
    add("--source", metavar=("WHERE", "KEY=VALUE"), help=f"a source: {FORMS}; may be repeated", **several)
    add("--channel", metavar=("NAME SIGNAL", "KEY=VALUE"), help="a channel to watch; may be repeated", **several)
    for quantity, words in CONDITION_WORDS.items():
        add(f"--{quantity}", metavar="SIGNAL", help=f"the {words}, or none (default: found by its name)")
    add(
        "--reference",
        action="append",
        default=[],
        metavar="SIGNAL",
        help="a reference temperature, such as the oil's, or none; may be repeated",
    )
    add("--list", action="store_true", help="only show the sources' signals")
    add("--wait", type=float, default=10.0, metavar="SECONDS", help="how long to listen to a topic (default: 10)")
    add("--offline", action="store_true", help="connect to no source or broker, and trust the given signal names")
    add("--force", action="store_true", help="replace an existing config, which is kept as FILE.old")
    add_broker_arguments(parser)
    add_table_arguments(parser, indicator=False)
    parser.set_defaults(broker=None)


def run(arguments: argparse.Namespace) -> int:
    if not 0 <= arguments.wait <= LONGEST_WAIT_S:
        raise InputError(f"--wait must be from 0 to {LONGEST_WAIT_S} seconds")
    if arguments.list:
        _require(arguments, "source")
        signals = _offer(arguments).signals
        interview.show_signals(signals, signals, most=None)
        return 0
    _make_way(arguments)
    draft = _from_flags(arguments) if arguments.channel else _from_answers(arguments)
    print()
    for channel in draft.channels:
        for line in draft.summary(channel):
            print(f"{channel}: {interview.printable(line)}")
    draft.write()
    print(f"\nWrote {draft.path}. Checking it:", flush=True)
    status = _check(arguments)
    _show_next_steps(draft, failed=bool(status))
    return status


def _require(arguments: argparse.Namespace, *names: str) -> None:
    if missing := [f"--{name}" for name in names if not getattr(arguments, name)]:
        raise InputError(f"also give {' and '.join(missing)}")


def _make_way(arguments: argparse.Namespace) -> None:
    """Settles whether an existing config may be replaced, before any other question."""
    path = arguments.config
    folder = next(folder for folder in path.absolute().parents if os.path.exists(folder))  # noqa: PTH110
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"this user cannot write to {folder}; use sudo, or name another file with --config")
    if arguments.force or not path.exists():
        return
    if INSTALLERS_EXAMPLE.exists() and path.read_bytes() == INSTALLERS_EXAMPLE.read_bytes():
        return
    if arguments.channel or interview.ask(f"Replace {path}", str.lower, "no") not in ("y", "yes"):
        raise InputError(f"{path} exists, and was left as it is; --force replaces it")


def _from_flags(arguments: argparse.Namespace) -> Draft:
    _require(arguments, "site", "turbine", "source")
    draft, offer = _begin(arguments)
    for name, *words in arguments.channel:
        if not words or name in draft.channels:
            raise InputError("each --channel needs a name of its own and a signal, such as --channel hss rms")
        signal = offer.find(words[0])
        draft.channels[require_name("a channel's name", name)] = signal, channel_keys(signal, parse_keys(words[1:]))
    suggested = offer.suggest_conditions(draft)
    for quantity in draft.useful_conditions:
        if quantity in suggested and quantity not in draft.conditions:
            draft.conditions[quantity] = suggested[quantity]
            print(f"Taking {suggested[quantity].name!r} for the {CONDITION_WORDS[quantity]}; see --{quantity}.")
    if arguments.reference:
        _take_references(arguments.reference, draft, offer)
    else:
        for channel, watched in draft.temperatures.items():
            if likely := suggest_references(offer.signals, watched):
                flags = " ".join(f"--reference {shlex.quote(signal.name)}" for signal in likely)
                print(interview.printable(f"{channel} would see a fault sooner with other temperatures: {flags}"))
    return draft


def _take_references(names: list[str], draft: Draft, offer: Offer) -> None:
    signals = [offer.find(name) for name in dict.fromkeys(names) if name.lower() != "none"]
    if signals and not draft.temperatures:
        raise InputError("--reference is for temperature channels; give the channel quantity=temperature")
    for channel, watched in draft.temperatures.items():
        draft.references[channel] = [signal for signal in signals if signal != watched]


def _from_answers(arguments: argparse.Namespace) -> Draft:
    for key in ("site", "turbine"):
        if not getattr(arguments, key):
            setattr(arguments, key, interview.ask(key.title(), partial(require_name, key)))
    if not arguments.broker:
        _ask_broker(arguments)
    draft, offer = _begin(arguments, asking=True)
    interview.ask_channels(draft, offer)
    interview.ask_conditions(draft, offer)
    if arguments.reference:
        _take_references(arguments.reference, draft, offer)
    else:
        interview.ask_references(draft, offer)
    return draft


def _ask_broker(arguments: argparse.Namespace) -> None:
    """Files that lie beside the config under their usual names are the defaults."""

    def settle(key: str, answer: str) -> None:
        value = None if answer.lower() == "none" else secret_path(answer) if key.endswith("_file") else answer
        broker_options(argparse.Namespace(**vars(arguments) | {key: value}))
        setattr(arguments, key, value)

    def ask(key: str, question: str, default: object) -> None:
        if not getattr(arguments, key):
            interview.ask(question, partial(settle, key), str(default or "none"))

    authority, password = (arguments.config.with_name(name) for name in ("ca.crt", "mqtt-password"))
    ask("broker", "Broker, as HOST or HOST:PORT", LOCAL_BROKER)
    ask("ca_file", "File of the authority that signed its certificate, for TLS", authority.exists() and authority)
    ask("username", "Username", password.exists() and f"{arguments.site}/{arguments.turbine}")
    if arguments.username:
        ask("password_file", "File that holds the password", password.exists() and password)


def _begin(arguments: argparse.Namespace, *, asking: bool = False) -> tuple[Draft, Offer]:
    """Starts the config, with all but the channels."""
    beside = arguments.config.with_name("state")
    state_dir = arguments.state_dir or (SERVICE_STATE_DIR if arguments.config == DEFAULT_CONFIG else beside)
    names = {key: require_name(key, getattr(arguments, key)) for key in ("site", "turbine")}
    draft, offer = Draft(arguments.config, names | {"state_dir": state_dir}, _mqtt_keys(arguments)), _offer(arguments)
    if asking and offer.sources:
        interview.show_signals(offer.signals, offer.signals)
    elif asking:
        interview.ask_sources(offer)
    for quantity in CONDITION_WORDS:
        if wanted := getattr(arguments, quantity):
            draft.conditions[quantity] = None if wanted.lower() == "none" else offer.find(wanted)
    return draft, offer


def _offer(arguments: argparse.Namespace) -> Offer:
    gateway = {"turbine": arguments.turbine, "mqtt": _mqtt_keys(arguments)}
    offer = Offer(gateway, given_table_options(arguments), None if arguments.offline else arguments.wait)
    for words in arguments.source:
        offer.add(words)
    return offer


def _mqtt_keys(arguments: argparse.Namespace) -> Keys:
    options = broker_options(argparse.Namespace(**vars(arguments) | {"broker": arguments.broker or LOCAL_BROKER}))
    keys: Keys = dict(zip(("host", "port"), options.address, strict=True))
    for field in fields(options):
        value = getattr(options, field.name)
        if field.default is not MISSING and value != field.default:
            is_credential = isinstance(value, Path) and value == secret_path(f"credential:{value.name}")
            keys[field.name] = f"credential:{value.name}" if is_credential else value
    return keys


def _check(arguments: argparse.Namespace) -> int:
    """The installed command names itself, so that `check` runs as the service's user, with its permissions."""
    check = ["check", f"--config={arguments.config}", f"--wait={arguments.wait}"]
    if arguments.offline:
        check.append("--offline")
    command = os.environ.get("EDGE_PF_COMMAND")
    return subprocess.run([command, *check]).returncode if command else main(check)


def _show_next_steps(draft: Draft, *, failed: bool) -> None:
    is_service = draft.path == DEFAULT_CONFIG
    form = "sudo edge-pf {}" if is_service else "edge-pf {} --config " + shlex.quote(str(draft.path))
    has_files = any(signal.source["kind"] == "csv" for signal, _ in draft.channels.values())
    steps = {form.replace("{}", "check", 1): "after mending what failed"} if failed else {}
    if has_files:
        steps[form.replace("{}", "learn", 1)] = "learn from the rows that are there, in place of publishing them"
    else:
        steps[form.replace("{}", "learn CHANNEL EXPORT", 1)] = "if you have an export of its past"
    steps["sudo systemctl restart edge-pf" if is_service else form.replace("{}", "run", 1)] = "start watching"
    width = max(map(len, steps))
    print("\nNext:", *(f"{command:<{width}}  # {why}" for command, why in steps.items()), sep="\n  ")
