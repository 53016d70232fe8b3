"""Remaining useful life of wind turbine bearings, from vibration.

monitor = Monitor(Settings(threshold=8.0), load_model())
report, alarms = monitor.update(Reading(time_s, value))
"""

from edge_pf.alarms import Alarm
from edge_pf.anfis import Model, load_model
from edge_pf.errors import EdgePfError, InputError
from edge_pf.prognosis import Monitor, Quantiles, Report, Risk, Settings, Update
from edge_pf.readings import Reading
from edge_pf.version import VERSION as __version__  # noqa: N811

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
    "Update",
    "__version__",
    "load_model",
]
