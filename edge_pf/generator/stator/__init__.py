"""Finds a short between turns of the stator from the negative-sequence current. It needs no model of the machine."""
