"""One blueprint for each subject. Every route states the least role that may use it, with `access.needs`."""
