"""A waveform in, indicators and a named defect out: `analyse(Waveform(samples, rate_hz), VibrationSettings(...))`."""

from edge_pf.vibration.analysis import INDICATORS, Analysis, analyse
from edge_pf.vibration.diagnosis import Finding
from edge_pf.vibration.settings import VibrationSettings
from edge_pf.vibration.speed import Speed
from edge_pf.vibration.waveform import Waveform

__all__ = ["INDICATORS", "Analysis", "Finding", "Speed", "VibrationSettings", "Waveform", "analyse"]
