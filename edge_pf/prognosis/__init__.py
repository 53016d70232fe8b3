"""Readings in, reports and alarms out. A reading that passes the `intake` meets three parts:

    normal         what a healthy bearing reads in these conditions      (cext/monitor)
    detector       whether the departure from that is a lasting rise     (cext/monitor)
    alarm table    which alarms that calls for, and what they say        (policy)

Beside them, one of the `trackers` follows the level and forecasts it.
"""

from edge_pf.prognosis.monitor import Monitor
from edge_pf.prognosis.report import Quantiles, Report, Risk, Update
from edge_pf.prognosis.settings import Settings

__all__ = ["Monitor", "Quantiles", "Report", "Risk", "Settings", "Update"]
