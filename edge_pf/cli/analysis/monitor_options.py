"""The options that `replay`, `survey` and `evaluate` share: a channel's settings, as flags."""

import argparse
from pathlib import Path
from typing import Any

from edge_pf.cli.shared.declared_flags import add_flag
from edge_pf.prognosis import Settings

_SETTINGS = (
    "seed",
    "particles",
    "rated_power",
    "min_power_share",
    "min_rpm",
    "healthy_level",
    "rul_warning_days",
    "rul_critical_days",
    "risk_horizons_days",
    "varying_load",
)


def add_monitor_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("monitoring", "RUL is the remaining useful life.")
    group.add_argument("--model", type=Path, metavar="FILE", help="a model from `edge-pf train` (default: built in)")
    for name in _SETTINGS:
        add_flag(group, Settings, name)


def monitor_settings(
    arguments: argparse.Namespace, threshold: float | str | None, method: str, **more: Any
) -> Settings:
    return Settings(threshold, method, **{name: getattr(arguments, name) for name in _SETTINGS}, **more)
