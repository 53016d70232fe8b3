"""The hub's two commands, reset and model, as a gateway checks and carries them out."""
