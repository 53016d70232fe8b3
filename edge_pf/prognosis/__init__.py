"""Readings in, reports and alarms out. A reading that passes the `intake` goes through three stages:

    normal      what this channel should read in these conditions     (cext/monitor)
    departure   how unusual its lasting departure from that is        (cext/monitor)
    policy      which alarms that calls for

Beside them, one of the `trackers` follows the level and forecasts it.
"""

from edge_pf.prognosis.monitor import Monitor
from edge_pf.prognosis.report import Quantiles, Report, Risk, Update
from edge_pf.prognosis.settings import Settings

__all__ = ["Monitor", "Quantiles", "Report", "Risk", "Settings", "Update"]
