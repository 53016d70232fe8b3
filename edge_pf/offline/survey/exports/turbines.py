"""Turbines' names, from the names of files and of columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from edge_pf.readers.cells.meanings import tokens_of
from edge_pf.readers.cells.names import Column, key
from edge_pf.readers.series.choice import may_name_machine
from edge_pf.times import DAY_S, is_date, iso_time

TURBINE_ID = re.compile(r"(?<![a-z])(?:turbine|turb|wtg|wea|wec|wka|wt|t)[ _#.-]?(\d+)(?!\d|[mk]w)", re.IGNORECASE)

_NUMBERED = re.compile(r"(?<![^\W\d_])([^\W\d_]+)[ _#-]?\d+|^\d{2,}|\d+[号號]")
_ENDINGS = re.compile(r"(\.(csv|tsv|txt|dat|xlsx|parquet|tdms|lvm|gz|bz2|zip))+$", re.IGNORECASE)
_MONTH = (
    r"(?<![a-z])(?:jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|apr(?:il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(?:ust)?"
    r"|sept?(?:ember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?|q[1-4])(?![a-z\d])"
)
_PERIOD = re.compile(rf"{_MONTH}|(?<![a-z])(?:part|week|kw|month)[ _-]?\d+", re.IGNORECASE)
_EDGES = " _.-"


def machine_in(text: str) -> str | None:
    """The machine's name in a text: `WTG02` in `WTG02.GenBrg1Temp`."""
    for found in _NUMBERED.finditer(text):
        if found[1] is None or may_name_machine(tokens_of(found[1])[-1]):
            return found[0]
    return None


def turbines_of_columns(titles: Mapping[Column, str]) -> dict[Column, str]:
    """The turbine of each bearing whose name tells it. `titles` has each bearing's title in the table.

    A numbered word is a turbine if it is like `WTG02`, or if the rest of the name comes again with another one.
    """
    found = {}
    for column, title in titles.items():
        group = title.removesuffix(column.name).strip() if title.endswith(column.name) else ""
        labelled = next((label for label in column.labels if TURBINE_ID.search(label)), None)
        clear = TURBINE_ID.search(column.name)
        if machine := group or labelled or (clear[0] if clear else machine_in(column.name)):
            found[column] = machine
    rests = Counter(key(column.name.replace(machine, "")) for column, machine in found.items())

    def is_turbine(column: Column, machine: str) -> bool:
        is_first = column.name.startswith(machine) or machine not in column.name
        if len(machine) <= len("T1") and not is_first:  # as in `Bearing T1`
            return False
        comes_again = rests[key(column.name.replace(machine, ""))] > 1
        return bool(TURBINE_ID.search(machine)) or (comes_again and (is_first or machine[-2:].isdecimal()))

    return {column: machine for column, machine in found.items() if is_turbine(column, machine)}


def turbines_of_files(first_times_s: Mapping[Path, float | None]) -> dict[Path, str]:
    """Each file's turbine: its name without the period, up to the turbine's number.

    The folder helps where that says too little.
    """
    names, folders = {}, {}
    for path, time_s in first_times_s.items():
        name = _ENDINGS.sub("", path.name)
        above = [without_period(folder.name, time_s) for folder in path.absolute().parents]
        is_month = not above[0] and time_s is not None and name.zfill(2) == iso_time(time_s + DAY_S)[5:7]  # 2024/03
        names[path] = "" if is_month else _up_to_number(without_period(name, time_s))
        folders[path] = next(filter(None, above), "")
    sharing = defaultdict(set)
    for path, name in names.items():
        sharing[name].add(folders[path])
    # Folders that use the same names are farms.
    farms = {folder for name, same in sharing.items() if name and len(same) > 1 for folder in same}
    numbered = set(filter(TURBINE_ID.search, folders.values()))
    turbine_folders = numbered if len(numbered) > 1 else set(filter(TURBINE_ID.fullmatch, numbered))
    for path, name in names.items():
        if not name or (folders[path] in turbine_folders and not TURBINE_ID.search(name)):
            names[path] = folders[path] or path.name
        elif folders[path] in farms:
            names[path] = f"{folders[path]}/{name}"
    return names


def without_period(name: str, time_s: float | None) -> str:
    """The name without dates: `T01` from `T01_2024-03`. Four digits are a year only if the rows are from then."""
    if time_s is not None and is_date(time_s):
        years = {datetime.fromtimestamp(max(time_s + days * DAY_S, 0), UTC).year for days in (-2, 2)}
        year = "|".join(map(str, years))
        dates = (
            r"(?<!\d)(?:19|20)\d\d([-_.]?)[01]\d\1[0-3]\d(?:[T_ -]?\d{4,6})?(?!\d)",
            r"(?<![^\W_])[0-3]\d([-.])[0-3]\d\1(?:19|20)\d\d(?!\d)",
            rf"(?<!\d)(?:{year})(?:[-_.]?(?:0\d|1[0-2]))?(?!\d)",
        )
        for pattern in dates:
            name = re.sub(pattern, "", name)
    return re.sub(r"[ _.-]{2,}", "_", _PERIOD.sub("", name)).strip(_EDGES)


def _up_to_number(name: str) -> str:
    found = TURBINE_ID.search(name)
    return name[: found.end()] if found else name


def farm_of(turbine: str) -> str:
    """What stands before the turbine's own name: `north` of `north_T07` and of `north_27040`."""
    found = TURBINE_ID.search(turbine) or re.search(r"[^\W\d_]{0,3}\d+\D*$", turbine)
    return key(turbine[: found.start()]) if found else ""


def in_natural_order(names: Sequence[str]) -> list[str]:
    """Sorts names by their numbers, so that T2 comes before T10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold()))
