"""The pictures that `--plot` draws, one module for each command."""
