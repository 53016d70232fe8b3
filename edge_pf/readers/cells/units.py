"""Units of measurement, in a header or after the number in a cell."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from edge_pf.readers.cells.names import Column

_PREFIXES = {"": 1.0, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "M": 1e6}
# Not K, which Grafana also writes for thousands.
_UNIT = re.compile(r"([μumckM]??)(m/s²?|in/s|ips|mils?|gE?|G|m|W|V|A|Hz|Pa|bar|Nm|dB|%|rpm|RPM|1/min|°[CF])")
_QUANTITY = re.compile(r"([-+−]?[.,]?\d(?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?) ?(\S.{0,8}?)(?: ?(?i:rms|pk|peak))?")
_CUSTOMARY = ("mm/s", "kW", "g")
_SCALE = re.compile(r"(?:^|[\W_])(?:°|º|deg(?:rees?)?|grad)?[ _]?(c|f|kelvin)\W*$|[(\[](k)[)\]]$")
_SCALE_INSIDE = re.compile(r"(?:[°º˚*] ?|(?<![a-z])deg(?:rees?)?[ ._]?|[(\[]|temp(?:erature)?[ _]?)([cf])(?![a-z0-9])")
_STATISTIC = re.compile(r"[\W_]+(avg|mean|average|min|max|value)\W*$")
_DEGREES = {"°C": (1.0, 0.0), "°F": (1.8, 32.0), "K": (1.0, 273.15)}  # for each °C, and at 0 °C


def split_unit(cell: str, ending: str | None = None) -> tuple[str, str] | None:
    """The number and the unit in `2.08 mm/s`. A unit is a known one, or `ending`."""
    quantity = _quantity(cell)
    if quantity is None:
        return None
    unit = re.sub(r"^(°|o|deg) ?(?=[CF]$)", "°", re.sub(r"\^?2$", "²", quantity[2].replace("/sec", "/s")))
    return (quantity[1], unit) if _UNIT.fullmatch(unit) or quantity[2] == ending else None


def usual_ending(cells: Sequence[str]) -> str | None:
    """What follows the number in nearly every cell is a unit, known or not."""
    endings = Counter(quantity[2] for cell in cells if (quantity := _quantity(cell)))
    ending = max(endings, key=endings.__getitem__, default="")
    is_word = re.fullmatch(r"(?:[^\W\d]|[°‰])[^\d]*2?", ending)
    return ending if is_word and endings[ending] >= max(3, 0.8 * len(cells)) else None


def _quantity(cell: str) -> re.Match[str] | None:
    return _QUANTITY.fullmatch(unicodedata.normalize("NFKC", cell)) if len(cell) < 40 else None


def unit_of(column: Column) -> str | None:
    """The column's unit as its header states it. A temperature's is `°C`, `°F` or `K`."""
    quantities = (split_unit(f"1 {text.strip('()[]')}") for text in (column.unit, *column.labels))
    return temperature_scale(column) or next((quantity[1] for quantity in quantities if quantity), None)


def temperature_scale(column: Column) -> str | None:
    """`°C`, `°F` or `K`, if the header says so."""
    if re.search(r"(phase|axis|sensor|point|channel)[ _-]?[cf]$", column.name, re.IGNORECASE):
        return None
    for text in (column.unit, column.name, *column.labels):
        plain = _STATISTIC.sub("", text.casefold().replace("℃", "°c").replace("℉", "°f"))
        plain = plain.replace("fahrenheit", "°f").replace("celsius", "°c")
        if scale := _SCALE_INSIDE.search(plain) or _SCALE.search(plain):
            return {"c": "°C", "f": "°F", "k": "K"}[scale[scale.lastindex or 1][0]]
    return "K" if column.unit == "K" else None


def is_scale(unit: str | None) -> bool:
    return unit in _DEGREES


def in_scale(value: float | None, scale: str | None, wanted: str | None) -> float | None:
    """A temperature in the wanted scale; as it is, unless both are known."""
    if value is None or scale == wanted or scale not in _DEGREES or wanted not in _DEGREES:
        return value
    (size, zero), (wanted_size, wanted_zero) = _DEGREES[scale], _DEGREES[wanted]
    return round((value - zero) / size * wanted_size + wanted_zero, 6)


def ratio(unit: str, wanted: str) -> float | None:
    """The factor between two units, such as 1000 from MW to kW. None if they differ in more than a prefix."""
    given, other = (_UNIT.fullmatch(each) for each in (unit, wanted))
    if given is None or other is None or given[2].lower() != other[2].lower():
        return None
    return _PREFIXES[given[1]] / _PREFIXES[other[1]]


def common_unit(first: str, units: Iterable[str]) -> str:
    """One unit for a column whose cells have different prefixes: the customary one, or else the commonest."""
    counts = Counter(unit for unit in (first, *units) if ratio(unit, first))
    return max(counts, key=lambda unit: (unit in _CUSTOMARY, counts[unit]), default=first)
