"""Commands for a desk. They work on recorded or simulated data, and need no gateway or hub."""
