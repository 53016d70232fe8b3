"""Compatibility layer: each module here is an `edge_pf.offline.NAME` that a released manual showed. Add no code."""
