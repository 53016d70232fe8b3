"""Remaining useful life of wind turbine bearings."""
