"""Readings in, reports and alarms out."""
