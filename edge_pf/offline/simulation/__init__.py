"""Simulated trends, waveforms and generators. Users import them from `edge_pf.simulators`."""
