"""Where a channel's readings come from, one module for each kind."""
