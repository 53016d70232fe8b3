"""The config file: its TOML, read key by key into a checked `Config`. Sources and channels read their own keys."""
