"""Simulated machines, and the papers' example models, to try edge-pf on when no record is at hand."""

from edge_pf.offline.papers import growth, tanks
from edge_pf.offline.simulation.dfig_plant import PLANTS, Fault
from edge_pf.offline.simulation.dfig_plant import simulate as generator_run
from edge_pf.offline.simulation.trend import temperature_readings, turbine_readings
from edge_pf.offline.simulation.waveform import gearbox_waveform

__all__ = [
    "PLANTS",
    "Fault",
    "gearbox_waveform",
    "generator_run",
    "growth",
    "tanks",
    "temperature_readings",
    "turbine_readings",
]
