"""From run-to-failure records to a model file."""
