"""Work for a desk: training, evaluation, simulation, plots, the papers and the demo. The gateway never imports it."""

from pathlib import Path

# Compatibility: modules are also looked for in `_released`, which keeps the import paths that a manual once showed.
__path__.append(str(Path(__file__).with_name("_released")))
