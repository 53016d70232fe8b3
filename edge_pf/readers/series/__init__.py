"""Which rows and columns are one bearing's readings, and in what order. `selection` decides which rows belong."""
