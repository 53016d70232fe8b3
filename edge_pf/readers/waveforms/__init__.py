"""Waveform files, one module for each format."""
