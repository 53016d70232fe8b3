"""Sources of a generator's blocks of samples."""
