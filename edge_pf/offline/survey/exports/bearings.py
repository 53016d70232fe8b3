"""Which of a table's signals are a bearing's temperature or vibration, by their names and the user's patterns."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from edge_pf.offline.survey.exports.turbines import machine_in
from edge_pf.offline.survey.options import SurveyOptions
from edge_pf.readers.cells.meanings import condition_of, has_meaning, meanings, part_of, tokens_of
from edge_pf.readers.cells.names import Column, key, vocabulary
from edge_pf.readers.cells.units import is_scale, temperature_scale, unit_of

_SHAFTS = vocabulary("de nde hss hs ims iss lss mb")
_POSITIONS = _SHAFTS | vocabulary("ds nds ls front rear dri drive driven non end side high low main be bea")
_NO_MATTER = vocabulary("c f k t a b g r gb")
_ELSEWHERE = vocabulary(
    "tower turm blade pitch yaw hub foundation current voltage volt grid sound noise battery alarm status count"
)
_SHAPES = vocabulary("kurtosis crest skewness")
_VIBRATION_UNIT = re.compile(r"[μum]?(m/s²?|gE?|G)|in/s|ips|[μu]m|mils?")
_VIBRATION_ENDING = re.compile(r"(mms|mmps|mmsec|ips)$")


class Choice(NamedTuple):
    """What a signal is taken for."""

    quantity: str | None  # "temperature" or "vibration"; None for what is no bearing
    why_not: str = ""
    is_unsure: bool = False  # taken only if the table has no surer bearing


def choose_bearings(signals: Sequence[Column], options: SurveyOptions) -> dict[Column, Choice]:
    has_temperatures = any("temperature" in meanings(each) or condition_of(each) == "ambient" for each in signals)
    common = frozenset.intersection(*(each.words for each in signals)) if len(signals) > 2 else frozenset()
    choices = {signal: _by_name(signal, has_temperatures, common) for signal in signals}
    match [signal for signal in signals if not condition_of(signal)]:
        case [only] if not (choices[only].quantity or part_of(only)) and (is_scale(unit_of(only)) or not unit_of(only)):
            choices[only] = Choice(_quantity(only, False))  # as `replay` takes the only column
    has_sure_ones = any(choice.quantity and not choice.is_unsure for choice in choices.values())
    for signal, choice in choices.items():
        if is_named_by(options.exclude, signal):
            choices[signal] = Choice(None, "excluded by --exclude")
        elif is_named_by(options.include, signal):
            choices[signal] = Choice(choice.quantity or _quantity(signal, has_temperatures))
        elif choice.is_unsure and has_sure_ones:
            choices[signal] = Choice(None, choice.why_not)
        if (quantity := choices[signal].quantity) and (unit := given_unit(signal, quantity, options)):
            choices[signal] = Choice(_quantity_in(unit))
    return choices


def given_unit(signal: Column, quantity: str, options: SurveyOptions) -> str | None:
    """The user's. One with no pattern is for the columns of its own quantity that state none."""
    named = (unit for pattern, unit in options.units.items() if pattern and is_named_by([pattern], signal))
    usual = options.units.get("")
    return next(named, usual if usual and not unit_of(signal) and _quantity_in(usual) == quantity else None)


def _quantity_in(unit: str) -> str:
    return "temperature" if temperature_scale(Column(0, f"value ({unit})")) else "vibration"


def is_named_by(patterns: Sequence[str], signal: Column) -> bool:
    """Whether a pattern fits the signal's whole name, in any letter case, with * and ? as in a shell."""
    names = [name.casefold() for name in (signal.name, signal.bare_name, " ".join([*signal.labels[:1], signal.name]))]
    wanted = [pattern.casefold() for pattern in patterns]
    return any(name == pattern or fnmatchcase(name, pattern) for name in names for pattern in wanted)


def _by_name(signal: Column, has_temperatures: bool, common: frozenset[str]) -> Choice:
    """What a signal is, by its name. `common` holds the words that every name of the table has."""
    found, part = meanings(signal), part_of(signal)
    if condition_of(signal):
        return Choice(None, "an operating condition")
    if found & {"spread", "target"}:
        return Choice(None, "a spread, a limit or a target")
    if signal.words & _SHAPES:
        return Choice(None, "a shape of the waveform, not a level")
    if signal.words & _ELSEWHERE or part not in (None, "bearing") or "wind" in found:
        return Choice(None, "not of a drivetrain bearing")
    if _is_vibration(signal):
        choice = Choice("vibration")
    elif "unrelated" in found or (unit_of(signal) and "temperature" not in found):
        return Choice(None, "not of a drivetrain bearing")
    elif part == "bearing":
        choice = Choice(_quantity(signal, has_temperatures))
    elif "temperature" in found:
        choice = _temperature_by_place(signal, common)
    else:
        return Choice(None, "its name does not say what it measures")
    if choice.quantity and "extreme" in found:
        return Choice(choice.quantity, "a minimum or a maximum", is_unsure=True)
    return choice


def _temperature_by_place(signal: Column, common: frozenset[str]) -> Choice:
    """Whether a temperature is a bearing's, by its place: `gearbox_hss_c` is, and `Gen_Phase1_Temp` is not."""
    machine = machine_in(signal.bare_name)
    words = tokens_of(signal.bare_name.replace(machine, " ") if machine else signal.bare_name)
    places = [word for word in words if word in _POSITIONS or word.isdecimal()]
    is_plain = all(word in places or word in _NO_MATTER | common or has_meaning(word) for word in words)
    is_in_drivetrain = (
        meanings(signal) & {"generator", "gearbox", "shaft"} or _SHAFTS & set(words) or {"main", "b"} <= set(words)
    )
    if not is_plain or not is_in_drivetrain or "air" in meanings(signal):
        return Choice(None, "a temperature, but not a bearing's by its name")
    return Choice("temperature", "its name does not say that it is a bearing's", is_unsure=not places)


def _is_vibration(signal: Column) -> bool:
    found, unit = meanings(signal), unit_of(signal)
    if "temperature" in found:
        return False
    if unit:
        return bool(_VIBRATION_UNIT.fullmatch(unit)) and (unit != "m/s" or "vibration" in found)
    return "vibration" in found or "velocity" in signal.words or bool(_VIBRATION_ENDING.search(key(signal.name)))


def _quantity(signal: Column, has_temperatures: bool) -> str:
    """Temperature or vibration. A name that says neither is a temperature's in a table of temperatures."""
    is_temperature = "temperature" in meanings(signal) or (has_temperatures and not _is_vibration(signal))
    return "temperature" if is_temperature else "vibration"
