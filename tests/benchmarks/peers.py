"""ProgPy and `particles` at the benchmarks' work. They need an older NumPy, so this runs in a Python of their own.

For each line of standard input it does the work of that name, and answers in JSON with the result and the time spent.
"""

import json
import sys
from time import thread_time

import numpy as np
import particles
from filterpy.monte_carlo import systematic_resample
from particles import state_space_models
from progpy import PrognosticsModel
from progpy.predictors import MonteCarlo
from progpy.state_estimators import ParticleFilter
from progpy.uncertain_data import UnweightedSamples

from tests.benchmarks import workloads


class Exponential(PrognosticsModel):
    is_vectorized = True
    inputs, states, outputs, events = [], ["x", "b"], ["x"], ["failed"]

    def next_state(self, x, u, dt):
        return self.StateContainer({"x": x["x"] * np.exp(x["b"] * dt), "b": x["b"]})

    def output(self, x):
        return self.OutputContainer({"x": x["x"]})

    def threshold_met(self, x):
        return {"failed": x["x"] >= workloads.OUT_OF_REACH}


MODEL = Exponential(process_noise={"x": workloads.LEVEL_SD, "b": workloads.RATE_SD})
NO_INPUT = MODEL.InputContainer({})
CLOUD = UnweightedSamples([MODEL.StateContainer({"x": x, "b": b}) for x, b in workloads.exponential_cloud(100)])
OUTPUTS = [MODEL.OutputContainer({"x": level}) for level in workloads.LEVELS]
GROWTH = state_space_models.Bootstrap(
    state_space_models.Gordon_etal(sigmaX=workloads.GROWTH_SD), [0.0, *workloads.growth_measurements()]
)


def progpy_steps():
    # Its default measurement noise of 0 gives NaN weights, and its default resampler is biased.
    noise = {"x": workloads.NOISE_SD}
    estimator = ParticleFilter(MODEL, CLOUD, t0=0, measurement_noise=noise, resample_fcn=systematic_resample)
    for time, output in enumerate(OUTPUTS, 1):
        estimator.estimate(time, NO_INPUT, output, dt=1)
    return float(np.mean(estimator.particles["x"]))


def progpy_forecast():
    prediction = MonteCarlo(MODEL).predict(CLOUD, lambda t, x=None: NO_INPUT, dt=1, horizon=workloads.HORIZON)
    return float(np.mean([time is None for time in prediction.time_of_event.key("failed")]))


def particles_steps():
    smc = particles.SMC(GROWTH, N=1000, resampling="systematic", ESSrmin=1, collect="off")
    smc.run()
    return float(smc.W @ smc.X**2 / 20)


if __name__ == "__main__":
    WORK = {work.__name__: work for work in (progpy_steps, progpy_forecast, particles_steps)}
    for line in sys.stdin:
        started_s = thread_time()
        result = WORK[line.strip()]()
        print(json.dumps([result, thread_time() - started_s]), flush=True)
