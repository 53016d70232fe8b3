"""Sources that are files: a followed table, and a folder that waveforms arrive in."""
