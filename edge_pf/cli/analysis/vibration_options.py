"""The flags that say how a waveform is analysed."""

import argparse
from dataclasses import fields

from edge_pf.vibration import VibrationSettings

_DEFAULTS = VibrationSettings()


def add_vibration_arguments(parser: argparse.ArgumentParser) -> None:
    signal = parser.add_argument_group("the signal", "What is given here outranks what the file says.")
    signal.add_argument("--signal", metavar="NAME", help="a name, or a number from 1 (default: the first)")
    signal.add_argument("--rate", "--rate-hz", dest="rate_hz", type=float, metavar="HZ", help="samples a second")
    signal.add_argument("--scale", type=float, metavar="X", help="multiplies the samples, to give --unit")
    signal.add_argument("--unit", help="of the samples: g, m/s2, mm/s and others")
    signal.add_argument("--output-unit", metavar="UNIT", help="of the indicators (default: the samples')")
    for name, use in (("band", "band_rms"), ("velocity_band", "velocity_rms"), ("envelope_band", "the defect levels")):
        low, high = getattr(_DEFAULTS, f"{name}_hz")
        flag, meaning = f"--{name.replace('_', '-')}-hz", f"for {use} (default: {low:g} {high:g})"
        signal.add_argument(flag, type=float, nargs=2, metavar=("LOW", "HIGH"), help=meaning)

    speed = parser.add_argument_group("the speed", "Its exact value, and its changes, are found in the record.")
    speed.add_argument("--rpm", type=float, metavar="R", help="the shaft's speed, roughly")
    tolerance = f"how wrong that may be; 0 takes it as exact (default: {_DEFAULTS.speed_tolerance})"
    speed.add_argument("--speed-tolerance", type=float, metavar="SHARE", help=tolerance)
    speed.add_argument("--speed-ratio", type=float, metavar="X", help="this shaft's speed over the measured one's")
    speed.add_argument("--tachometer", metavar="NAME", help="the signal with its pulses (default: by its name)")
    speed.add_argument("--pulses-per-turn", type=int, metavar="N", help="default: 1")

    bearing = parser.add_argument_group("the bearing", "Orders, which are multiples of the speed, or the geometry.")
    for part, meaning in (("outer", "BPFO"), ("inner", "BPFI"), ("ball", "BSF, or twice that"), ("cage", "FTF")):
        bearing.add_argument(f"--{part}-order", type=float, metavar="O", help=meaning)
    bearing.add_argument("--rollers", type=int, metavar="N", help="balls or rollers in one row")
    bearing.add_argument("--roller-diameter", type=float, metavar="D")
    bearing.add_argument("--pitch-diameter", type=float, metavar="D", help="in the same unit")
    bearing.add_argument("--contact-angle-deg", type=float, metavar="A", help="default: 0")
    bearing.add_argument("--slip", type=float, metavar="SHARE", help=f"of an order (default: {_DEFAULTS.slip})")
    bearing.add_argument("--other-shaft-orders", type=float, nargs="+", metavar="O", help="never taken for a defect")

    box = parser.add_argument_group("the gearbox", "For the levels of shafts, meshes and sidebands.")
    stages = "from the input on, each driving:driven or ring:sun:planets, like 99:21:3 82:23"
    box.add_argument("--gear-stages", nargs="+", metavar="TEETH", help=stages)
    box.add_argument("--gear-shaft", type=int, metavar="N", help="this one, from 1 at the input (default: the output)")

    gear = parser.add_argument_group("a planetary stage", "For the sideband ratio.")
    gear.add_argument("--ring-teeth", type=int, metavar="N")
    gear.add_argument("--planets", type=int, metavar="N")
    gear.add_argument("--carrier-order", type=float, metavar="O", help="the carrier's speed over --rpm (default: 1)")


def vibration_settings(arguments: argparse.Namespace) -> VibrationSettings:
    values = {field.name: getattr(arguments, field.name) for field in fields(VibrationSettings)}
    given = {name: value for name, value in values.items() if value is not None}
    given |= {name: tuple(value) for name, value in given.items() if isinstance(value, list)}
    return VibrationSettings(**given)
