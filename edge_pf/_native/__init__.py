"""The modules that setup.py compiles from cext/. Use them through `edge_pf.filters`."""
