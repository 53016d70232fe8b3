"""A farm's files to the trends of its bearings: which columns are bearings, and which turbine each belongs to."""
