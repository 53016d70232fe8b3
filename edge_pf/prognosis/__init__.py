"""Readings in, reports and alarms out."""

from edge_pf.prognosis.monitor import Monitor
from edge_pf.prognosis.report import Quantiles, Report, Risk, Update
from edge_pf.prognosis.settings import Settings

__all__ = ["Monitor", "Quantiles", "Report", "Risk", "Settings", "Update"]
