"""The zone limits of VDI 3834-1 for RMS vibration, by name. They say when a machine is unfit to run, and are no early
warning. The figures are as two public implementations give them; the standard itself was not consulted."""

from edge_pf.errors import InputError

_LIMITS = {  # B/C and C/D
    "main-bearing-velocity": (2.0, 3.2),
    "gearbox-velocity": (3.5, 5.6),
    "gearbox-acceleration": (7.5, 12.0),
    "generator-velocity": (6.0, 10.0),
    "generator-acceleration": (10.0, 16.0),
}
_UNITS = {  # by how many of the standard's own, which comes first, each is
    "velocity": {"mm/s": 1.0, "m/s": 1000.0, "in/s": 25.4, "ips": 25.4},
    "acceleration": {"m/s²": 1.0, "m/s2": 1.0, "m/s^2": 1.0, "g": 9.80665},
}
ZONES = {
    f"vdi3834-{part}-{boundary}": (limit, _UNITS[part.rpartition("-")[2]])
    for part, limits in _LIMITS.items()
    for boundary, limit in zip(("bc", "cd"), limits, strict=True)
}


def zone_limit(name: str, unit: str | None) -> tuple[float, str]:
    """The limit in this unit, which by default is the standard's; and that unit."""
    if name.lower() not in ZONES:
        raise InputError(f"threshold must be a number or one of {', '.join(ZONES)}, not {name!r}")
    limit, units = ZONES[name.lower()]
    unit = unit or next(iter(units))
    if unit.lower() not in units:
        raise InputError(f"threshold {name} is for readings in {', '.join(units)}, but the unit is {unit!r}")
    return limit / units[unit.lower()], unit
