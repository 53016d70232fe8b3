"""The survey's report: one HTML file with no scripts, which needs no network and prints on A4."""
