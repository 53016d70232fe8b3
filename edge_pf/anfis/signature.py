"""What a model file looks like from outside. Any ONNX graph with these float32 inputs and outputs will do.

    lags   (n, 4)  →  increment (n,)      the next change of the log level, for `epf` and `anfis-pf`
    course (m, 5)  →  log_life  (m, k)    k equally likely values of log(RUL / time scale), for `auto`

A file that edge-pf trained also gives the first network's weights as outputs, for the native kernel.
"""

FORMAT_VERSION = 1
FORMAT_KEY = "edge_pf.format"
SCALING_KEY = "edge_pf.scaling"
PROVENANCE_KEY = "edge_pf.provenance"

LAGS, INCREMENT = "lags", "increment"
COURSE, LOG_LIFE = "course", "log_life"
WIDTHS = {LAGS: 4, COURSE: 5}


def weight_name(source: str, field: str) -> str:
    return f"{source}.{field}"
