"""Options and texts that more than one group of commands uses."""
