"""The flags that say how a waveform is analysed."""

import argparse
from dataclasses import fields

from edge_pf.vibration import VibrationSettings

_DEFAULTS = VibrationSettings()
_ORDERS = {
    "outer": "the outer race's order, BPFO",
    "inner": "the inner race's order, BPFI",
    "ball": "the rolling element's order, BSF or twice that",
    "cage": "the cage's order, FTF",
}


def add_vibration_arguments(parser: argparse.ArgumentParser) -> None:
    signal = parser.add_argument_group("the signal", "These replace what the file says.")
    signal.add_argument("--signal", metavar="NAME", help="the signal's name, or its number from 1 (default: the first)")
    signal.add_argument("--rate", "--rate-hz", dest="rate_hz", type=float, metavar="HZ", help="the sample rate")
    signal.add_argument("--scale", type=float, metavar="X", help="multiply the samples by this, to get --unit")
    signal.add_argument("--unit", help="the unit of the samples: g, m/s2, mm/s and others")
    signal.add_argument("--output-unit", metavar="UNIT", help="the unit of the indicators (default: the samples')")
    for name, use in (("band", "band_rms"), ("velocity_band", "velocity_rms"), ("envelope_band", "the defect levels")):
        low, high = getattr(_DEFAULTS, f"{name}_hz")
        flag, meaning = f"--{name.replace('_', '-')}-hz", f"the band for {use} (default: {low:g} {high:g})"
        signal.add_argument(flag, type=float, nargs=2, metavar=("LOW", "HIGH"), help=meaning)

    speed = parser.add_argument_group("the speed", "The exact speed, and its changes, are found in the record.")
    speed.add_argument("--rpm", type=float, metavar="R", help="the shaft's speed, roughly")
    tolerance = f"how far --rpm may be off, as a share; 0 takes it as exact (default: {_DEFAULTS.speed_tolerance})"
    speed.add_argument("--speed-tolerance", type=float, metavar="SHARE", help=tolerance)
    speed.add_argument("--speed-ratio", type=float, metavar="X", help="this shaft's speed ÷ the measured speed")
    speed.add_argument("--tachometer", metavar="NAME", help="the tachometer's signal (default: found by its name)")
    speed.add_argument(
        "--pulses-per-turn", type=int, metavar="N", help="the tachometer's pulses in one turn (default: 1)"
    )

    bearing = parser.add_argument_group(
        "the bearing", "Give its geometry, or its defect orders (multiples of the speed)."
    )
    for part, meaning in _ORDERS.items():
        bearing.add_argument(f"--{part}-order", type=float, metavar="O", help=meaning)
    bearing.add_argument("--rollers", type=int, metavar="N", help="the number of balls or rollers in one row")
    bearing.add_argument("--roller-diameter", type=float, metavar="D", help="the diameter of a ball or roller")
    bearing.add_argument("--pitch-diameter", type=float, metavar="D", help="the pitch diameter, in the same unit")
    bearing.add_argument("--contact-angle-deg", type=float, metavar="A", help="the contact angle (default: 0)")
    bearing.add_argument(
        "--slip",
        type=float,
        metavar="SHARE",
        help=f"how far slip may move an order, as a share (default: {_DEFAULTS.slip})",
    )
    bearing.add_argument(
        "--other-shaft-orders",
        type=float,
        nargs="+",
        metavar="O",
        help="other shafts' orders, which are never taken for a defect",
    )

    box = parser.add_argument_group("the gearbox", "For the levels of shafts, meshes and sidebands.")
    stages = "the teeth of each stage from the input on, as driving:driven or ring:sun:planets, like 99:21:3 82:23"
    box.add_argument("--gear-stages", nargs="+", metavar="TEETH", help=stages)
    box.add_argument(
        "--gear-shaft", type=int, metavar="N", help="the measured shaft, from 1 at the input (default: the output)"
    )

    gear = parser.add_argument_group("a planetary stage", "For the sideband ratio.")
    gear.add_argument("--ring-teeth", type=int, metavar="N", help="the number of the ring gear's teeth")
    gear.add_argument("--planets", type=int, metavar="N", help="the number of planets")
    gear.add_argument("--carrier-order", type=float, metavar="O", help="the carrier's speed ÷ --rpm (default: 1)")


def vibration_settings(arguments: argparse.Namespace) -> VibrationSettings:
    values = {field.name: getattr(arguments, field.name) for field in fields(VibrationSettings)}
    given = {name: value for name, value in values.items() if value is not None}
    given |= {name: tuple(value) for name, value in given.items() if isinstance(value, list)}
    return VibrationSettings(**given)
