"""Commands for the computer in the nacelle: set up, run and inspect a gateway."""
