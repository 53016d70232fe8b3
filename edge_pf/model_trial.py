"""Tries whether a model runs, and whether a monitor that uses it sees a plain failure coming.

The trial has a process of its own, where a model that crashes, hangs or fills the memory harms nothing.
"""

import math
import os
import resource
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from edge_pf.anfis.model import Model, load_model
from edge_pf.anfis.signature import COURSE, LAGS, WIDTHS
from edge_pf.errors import InputError
from edge_pf.prognosis import Monitor, Settings
from edge_pf.readings import Reading

PATIENCE_S = 120.0  # most of it for starting Python on a busy board
MOST_EXTRA_BYTES = 64 * 2**20  # over what the default model needs
ROW_COUNTS = (1, 7, 1000)
SLOWEST_S = 0.5  # of processor time, for all of those

HEALTHY_READINGS = RISING_READINGS = 200
STEP_S, HEALTHY_LEVEL, THRESHOLD = 7200.0, 2.0, 8.0
MOST_TIMES_OFF = 30.0  # loose, since a model may be right about other bearings than this one


def try_model(content: bytes, origin: str) -> Model:
    """Raises InputError, naming the fault."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", __name__, origin]
    try:
        trial = subprocess.run(
            command, input=content, capture_output=True, timeout=PATIENCE_S, env=environment, check=False
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{origin}: the model did not finish its trial within {PATIENCE_S:g} s") from None
    if trial.returncode:
        crash = f"{origin}: the model crashed its trial, or needs too much memory (status {trial.returncode})"
        raise InputError(trial.stdout.decode(errors="replace").strip() or crash)
    return Model(content, origin)


def _exercise(model: Model, origin: str) -> None:
    """Loading tries one number of rows, but a monitor uses many."""
    started_s = time.process_time()
    for count in ROW_COUNTS:
        try:
            outputs = model.increments(np.ones((count, WIDTHS[LAGS]))), model.log_life(np.ones((count, WIDTHS[COURSE])))
        except Exception:  # onnxruntime's errors share no narrower base
            outputs = np.empty(0, np.float32), np.empty(0, np.float32)
        if [len(output) for output in outputs] != [count, count]:
            raise InputError(f"{origin}: the model must take any number of rows, and fails on {count}")
    if time.process_time() - started_s > SLOWEST_S:
        raise InputError(f"{origin}: the model takes over {SLOWEST_S:g} s for {sum(ROW_COUNTS):,} rows")


def _forecast_a_failure(model: Model, origin: str, *, accelerated: bool) -> None:
    """A simulated bearing rises steadily to its threshold. The second half of the rise is judged."""
    monitor = Monitor(Settings(threshold=THRESHOLD, accelerated=accelerated), model)
    ratios = []
    for index in range(HEALTHY_READINGS + RISING_READINGS):
        risen = max(index - HEALTHY_READINGS, 0) / RISING_READINGS
        value = HEALTHY_LEVEL * (THRESHOLD / HEALTHY_LEVEL) ** risen * (1 + 0.02 * math.sin(1.7 * index))
        rul_s = monitor.update(Reading(index * STEP_S, value)).report.rul_s
        if risen >= 0.5:
            forecast_s = math.inf if rul_s is None or rul_s.p50 is None else rul_s.p50
            ratios.append(forecast_s / ((1 - risen) * RISING_READINGS * STEP_S))
    ratio = statistics.median(ratios)
    if not 1 / MOST_TIMES_OFF <= ratio <= MOST_TIMES_OFF:
        raise InputError(
            f"{origin}: for a bearing that rises steadily to its threshold, the model forecasts a life over "
            f"{MOST_TIMES_OFF:g} times too {'long' if ratio > 1 else 'short'}; train it again"
        )


def _limit_memory() -> None:
    load_model()
    with suppress(OSError, ValueError):  # without /proc, the time limit has to do
        data_pages = int(Path("/proc/self/statm").read_text().split()[5])
        most_bytes = data_pages * resource.getpagesize() + MOST_EXTRA_BYTES
        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


if __name__ == "__main__":
    _limit_memory()
    try:
        candidate = Model(sys.stdin.buffer.read(), sys.argv[1])
        _exercise(candidate, sys.argv[1])
        for accelerated in (True, False):  # each has its own network
            _forecast_a_failure(candidate, sys.argv[1], accelerated=accelerated)
    except InputError as error:
        print(error)
        sys.exit(1)
