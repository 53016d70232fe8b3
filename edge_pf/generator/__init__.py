"""Finds and names faults of a doubly fed induction generator from its currents, voltages and speed."""

from edge_pf.generator.diagnoser import Diagnoser, Diagnosis
from edge_pf.generator.findings import Finding
from edge_pf.generator.limits import Limits
from edge_pf.generator.machine import Machine
from edge_pf.generator.signals import Block

__all__ = ["Block", "Diagnoser", "Diagnosis", "Finding", "Limits", "Machine"]
