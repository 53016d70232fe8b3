"""Where a channel's readings come from, one module for each kind, and the feed that polls each on its own thread."""
