"""Remaining useful life of wind turbine bearings, from vibration.

monitor = Monitor(Settings(threshold=8.0), load_model())
report, alarms = monitor.update(Reading(time_s, value))
"""

import importlib
from typing import TYPE_CHECKING, Any

from edge_pf.alarms import Alarm
from edge_pf.anfis import Model, load_model
from edge_pf.errors import EdgePfError, InputError
from edge_pf.prognosis import Monitor, Quantiles, Report, Risk, Settings, Update
from edge_pf.readings import Reading
from edge_pf.version import VERSION as __version__  # noqa: N811

if TYPE_CHECKING:
    from edge_pf.offline.survey import Survey, survey

__all__ = [
    "Alarm",
    "EdgePfError",
    "InputError",
    "Model",
    "Monitor",
    "Quantiles",
    "Reading",
    "Report",
    "Risk",
    "Settings",
    "Survey",
    "Update",
    "__version__",
    "load_model",
    "survey",
]


def __getattr__(name: str) -> Any:
    """The survey is imported when it is first used, so that a gateway never loads it."""
    if name in ("Survey", "survey"):
        return getattr(importlib.import_module("edge_pf.offline.survey"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
