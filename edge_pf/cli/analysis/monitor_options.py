"""The options that `replay` and `evaluate` share: a channel's settings, as flags."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from edge_pf.prognosis import Settings

_HELP = {
    "seed": "of the filter's random numbers",
    "particles": "how many the filter carries",
    "rated_power": "count only readings at --min-power-share of this or more, in the power column's unit",
    "min_power_share": "of the rated power",
    "min_rpm": "count only readings at this speed or more",
    "healthy_level": "the indicator on a sound bearing, if it is known better than the first readings show",
    "rul_warning_days": "a median RUL under this raises a warning",
    "rul_critical_days": "a median RUL under this is critical",
}


def add_monitor_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("monitoring")
    defaults = {field.name: field.default for field in fields(Settings)}
    group.add_argument("--model", type=Path, metavar="FILE", help="from `edge-pf train` (default: the built-in one)")
    for name, text in _HELP.items():
        default = defaults[name]
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=int if isinstance(default, int) else float,
            default=default,
            metavar="N",
            help=text if default is None else f"{text} (default: {default:g})",
        )
    group.add_argument(
        "--risk-horizons-days",
        type=days,
        default=defaults["risk_horizons_days"],
        metavar="N,N",
        help="report the probability of reaching the threshold within each of these (default: 7,30,90)",
    )
    group.add_argument(
        "--varying-load",
        action="store_true",
        help="the load varies and there is no speed or power column: expect wide swings from the start",
    )


def monitor_settings(
    arguments: argparse.Namespace, threshold: float | str | None, method: str, **more: Any
) -> Settings:
    names = (*_HELP, "risk_horizons_days", "varying_load")
    return Settings(threshold, method, **{name: getattr(arguments, name) for name in names}, **more)


def days(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))
