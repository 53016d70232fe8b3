"""What a model file looks like from outside. Any ONNX graph with these float32 inputs and outputs will do.

    lags   (n, 4)   →  increment (n,)     the next change of the log level, for `epf` and `anfis-pf`
    course (m, 5)   →  log_life  (m, k)   k equally likely values of log(RUL / time scale), for `auto` on a test rig
    trend  (m, 12)  →  reached   (m, 64)  the probability of the end within each of `LOG_DAYS`, for `auto` in service

Format 1 has no `trend`. A file that edge-pf trained also gives the first network's weights as outputs, for the native
kernel.
"""

import numpy as np

FORMAT_VERSION = 2
FORMAT_KEY = "edge_pf.format"
SCALING_KEY = "edge_pf.scaling"
PROVENANCE_KEY = "edge_pf.provenance"

LAGS, INCREMENT = "lags", "increment"
COURSE, LOG_LIFE = "course", "log_life"
TREND, REACHED = "trend", "reached"
WIDTHS = {LAGS: 4, COURSE: 5, TREND: 12}
LOG_DAYS = np.linspace(-4, 9.2, 64)  # of running: from half an hour to 27 years


def weight_name(source: str, field: str) -> str:
    return f"{source}.{field}"
