"""The trials behind `edge-pf check`, one module for the sources and one for the broker. `probe.py` runs them."""
