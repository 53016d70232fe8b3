"""Where a channel's readings come from, one folder for each kind, and the feed that polls each on its own thread."""
