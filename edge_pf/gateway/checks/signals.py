"""Which signals a bearing channel takes, and whether its readings would count with them."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from edge_pf.errors import EdgePfError
from edge_pf.gateway.channels.bearing import BearingSpec
from edge_pf.gateway.checks.finding import Finding
from edge_pf.gateway.sources.conditions import QUANTITIES, conditions_of, quantity_of
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.gateway.sources.kinds import named_in, signal_name
from edge_pf.readers.taken import SPOKEN, Named, Taken
from edge_pf.readers.trend import open_trend
from edge_pf.readings import Reading

GATES = {"power": "rated_power", "rpm": "min_rpm"}
MOST_TIMES_RATED = 2.0
MOST_ADVISED_BYTES = 2**23  # of a file that is read once more, for advice on its columns


def signals_taken(spec: BearingSpec, in_file: Taken | None = None) -> Taken:
    """The signals that a channel takes.

    A file's header may give its units. The other units are those that the channel assumes.
    """
    settings = spec.settings
    unit = settings.limit_and_unit[1] or ("°C" if settings.quantity == "temperature" else None)
    units = {"rpm": "rpm", "power": None, "ambient": unit, "reference": unit}
    names = {name: each for name, each in named_in(spec.source).items() if each.lower() != "none" and not in_file}
    names |= {name: signal_name(each.source) for name, each in spec.conditions.items()}
    signals = [(quantity_of(name), Named(each, units[quantity_of(name)])) for name, each in names.items()]
    if in_file is None:
        return Taken.of(Named(signal_name(spec.source), unit), signals)
    columns = [*in_file.conditions.items(), *(("reference", each) for each in in_file.references)]
    return Taken.of(Named(in_file.value.name, in_file.value.unit or unit), columns + signals)


def file_advice(channel: str, spec: BearingSpec) -> Iterator[Finding]:
    """Notes on a condition that was not found by its name, and on a unit that is a guess."""
    source = spec.source
    if not isinstance(source, CsvSpec) or spec.conditions.keys() & set(QUANTITIES):
        return
    with suppress(EdgePfError, OSError):  # the source's own line says what is wrong
        if source.path.stat().st_size <= MOST_ADVISED_BYTES:
            with open_trend(source.path, source.options) as trend:
                advice = trend.advice(spec.settings.quantity == "temperature")
            yield from (Finding("note", channel, sentence) for sentence in advice)


def ungiven_conditions(channel: str, spec: BearingSpec, in_readings: set[str] | None = None) -> Iterator[Finding]:
    """Findings on conditions that the channel needs and is not given.

    Without readings, it reports only what the config alone proves.
    """
    if in_readings is None:
        in_readings = set(QUANTITIES) if hasattr(spec.source, "path") else set()  # a file or a folder may have any
    named = {name for name, each in named_in(spec.source).items() if each.lower() != "none"}
    given = {*spec.conditions, *named, *in_readings}
    for quantity, key in GATES.items():
        if getattr(spec.settings, key) is not None and quantity not in given:
            advice = f"add {quantity}_source, or name its column or field"
            yield Finding("warn", channel, f"{key} has no effect, as the channel is given no {quantity}; {advice}")
    if spec.settings.quantity == "temperature" and "ambient" not in given:
        advice = "add ambient_source, or name its column or field"
        yield Finding("note", channel, f"with no ambient temperature it is slower to see a fault; {advice}")


def blind_spots(
    channel: str, spec: BearingSpec, readings: Sequence[Reading], answered: Collection[str]
) -> Iterator[Finding]:
    """Warnings where the readings lack their conditions, or would not count.

    `readings` are the latest, with their conditions. `answered` names the conditions whose sources gave values.
    """

    def values_of(name: str) -> list[float]:
        return [value for reading in readings if (value := conditions_of(reading).get(name)) is not None]

    named = [name for name, place in named_in(spec.source).items() if name in QUANTITIES and place.lower() != "none"]
    own = [*named, *(name for name in conditions_of(readings[-1]) if name not in (*QUANTITIES, *spec.conditions))]
    for name in own:
        if not values_of(name):
            why = "its column or field gave no value"
            yield Finding("warn", channel, f"its last readings have no {SPOKEN.get(name, name)}: {why}")
    for name in answered:
        if not values_of(name):
            why = "its source has values, but none for their times; check both clocks, and within_s"
            yield Finding("warn", channel, f"its last readings have no {SPOKEN.get(name, name)}: {why}")
    settings, powers, speeds = spec.settings, values_of("power"), values_of("rpm")
    unless = "if the machine is running, check the signal and its unit"
    if speeds and settings.min_rpm and max(speeds) < settings.min_rpm:
        yield Finding("warn", channel, f"its last readings do not count: {max(speeds):g} is below min_rpm; {unless}")
    if powers and settings.rated_power and max(powers) < settings.min_power_share * settings.rated_power:
        below = f"{max(powers):g} is below min_power_share of rated_power"
        yield Finding("warn", channel, f"its last readings do not count: {below}; {unless}")
    if powers and settings.rated_power and min(powers) > MOST_TIMES_RATED * settings.rated_power:
        yield Finding("warn", channel, f"a power of {min(powers):g} is far above rated_power; give both in one unit")
