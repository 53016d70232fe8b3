"""The earlier name of `baseline`."""

from edge_pf.generator.stator.baseline import Unbalance

__all__ = ["Unbalance"]
