"""The default model and its card, shipped as `edge_pf.models`."""
