"""Now in `edge_pf.simulators`."""

from edge_pf.offline.simulation.waveform import gearbox_waveform

__all__ = ["gearbox_waveform"]
