"""The questions of `edge-pf init`. A wrong answer is explained, and the question is put again."""

import re
import shlex
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from edge_pf.errors import EdgePfError, InputError
from edge_pf.gateway.commissioning.addresses import FORMS, parse_value
from edge_pf.gateway.commissioning.draft import CONDITION_WORDS, Draft, channel_keys, likely_quantity
from edge_pf.gateway.commissioning.offer import Offer
from edge_pf.gateway.commissioning.signals import Keys, Signal, suggest_references
from edge_pf.prognosis import Settings
from edge_pf.wire.messages import require_name

T = TypeVar("T")

MOST_SHOWN = 60


def ask(question: str, understand: Callable[[str], T], default: str = "") -> T:
    while True:
        try:
            answer = input(f"{question} [{default}]: " if default else f"{question}: ").strip()
        except EOFError:
            raise InputError(f"no answer to {question!r}; to run unattended, give --channel (see --help)") from None
        try:
            return understand(answer or default)
        except EdgePfError as error:
            print(f"  {error}")


def ask_sources(offer: Offer) -> None:
    def look(answer: str) -> bool:
        if not answer and offer.sources:
            return False
        try:
            words = [answer] if not answer or Path(answer).exists() else shlex.split(answer)
        except (ValueError, OSError) as error:
            raise InputError(str(error)) from None
        known = len(offer.signals)
        offer.add(words)
        show_signals(offer.signals, offer.signals[known:])
        return True

    print(f"\nA source is {FORMS}.\nKeys of the config may follow it, such as time_zone=Europe/Berlin.")
    while ask("Another source (Enter: no more)" if offer.sources else "Source", look):
        pass


def show_signals(everything: Sequence[Signal], chosen: Sequence[Signal], most: int | None = MOST_SHOWN) -> None:
    numbers = {id(signal): number for number, signal in enumerate(everything, start=1)}
    width = max([len("signal"), *(len(signal.name) for signal in chosen[:most])])
    if chosen:  # not on standard output, where a script expects a signal on each line
        sys.stdout.flush()
        print(f"{'no.':>5}  {'signal':<{width}}  {'sample':>10}  unit and full name", file=sys.stderr)
    for signal in chosen[:most]:
        sample = "" if signal.sample is None else f"{signal.sample:.6g}"
        line = f"{numbers[id(signal)]:>5}  {signal.name:<{width}}  {sample:>10}  {' '.join(signal.labels)}"
        line += f"  {signal.aliases[-1]}" if signal.aliases else ""
        print(printable(line.rstrip()))
    if most and len(chosen) > most:
        print(f"  and {len(chosen) - most:,} more; when asked for a signal, type part of its name to find it")
    if not chosen:
        print("  No signal was seen, so they will be taken as you type them. A slow topic needs a longer --wait.")


def printable(text: str) -> str:
    """The text without control characters, since a signal's name comes from outside."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def ask_channels(draft: Draft, offer: Offer) -> None:
    def pick(answer: str) -> Signal | None:
        return None if not answer and draft.channels else _pick(offer, answer)

    def new_name(answer: str) -> str:
        if answer in draft.channels:
            raise InputError(f"another channel is already named {answer}")
        return require_name("the name", answer)

    print("\nA channel watches one signal of a bearing: its vibration, or its temperature.")
    while signal := ask("Another signal (Enter: no more)" if draft.channels else "Signal, by number or name", pick):
        name = ask("  Name of its channel", new_name, _suggested_name(signal))
        keys = channel_keys(signal, ask("  Vibration or temperature", _quantity, likely_quantity(signal)))
        keys |= ask("  Threshold (Enter: derive one from its healthy level)", partial(_threshold, keys))
        draft.channels[name] = signal, keys


def ask_conditions(draft: Draft, offer: Offer) -> None:
    """Asks for the operating conditions that no flag gave."""

    def pick(answer: str) -> Signal | None:
        return None if answer.lower() == "none" else _pick(offer, answer)

    print("\nReadings are judged against the conditions in which they were taken.")
    suggested = offer.suggest_conditions(draft)
    for quantity in draft.useful_conditions:
        if quantity not in draft.conditions:
            default = suggested[quantity].name if quantity in suggested else "none"
            signal = ask(f"Signal of the {CONDITION_WORDS[quantity]}, or none", pick, default)
            if signal or quantity in suggested:
                draft.conditions[quantity] = signal


def ask_references(draft: Draft, offer: Offer) -> None:
    for channel, watched in draft.temperatures.items():
        if likely := suggest_references(offer.signals, watched):
            print(f"\nWith other temperatures as references, {channel} sees a fault sooner.")
        draft.references[channel] = [each for each in likely if ask(f"  Use {printable(each.name)}", _is_yes, "yes")]


def _is_yes(answer: str) -> bool:
    if answer.lower() not in ("y", "yes", "n", "no"):
        raise InputError("type yes or no")
    return answer.lower().startswith("y")


def _pick(offer: Offer, answer: str) -> Signal:
    if not answer:
        raise InputError("type a signal's number or name")
    try:
        return offer.find(answer)
    except InputError:
        if not (alike := [signal for signal in offer.signals if answer.casefold() in signal.name.casefold()]):
            raise
    show_signals(offer.signals, alike)
    raise InputError("type the number of one of these")


def _suggested_name(signal: Signal) -> str:
    return re.sub(r"[^a-z0-9]+", "-", signal.name.lower())[-64:].strip("-")


def _quantity(answer: str) -> Keys:
    for quantity in ("vibration", "temperature"):
        if quantity.startswith(answer.lower()):
            return {"quantity": quantity}
    raise InputError("type v or t")


def _threshold(keys: Keys, answer: str) -> Keys:
    given: Keys = {"threshold": parse_value("threshold", answer)} if answer else {}
    Settings(**keys | given)
    return given
