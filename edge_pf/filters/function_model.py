"""Run any of the filters on a state-space model of your own, written as vectorised NumPy functions.

    def transition(x, k):
        return x / 2 + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * k)

    model = FunctionModel(transition, [1.0], measure=lambda x, k: x**2 / 20, input_count=1)
    tracker = bsas_filter(model, np.random.default_rng(0).normal(0, 2, (100, 1)))
    estimates = [tracker.step(measurement, 1.0, (k,)) for k, measurement in enumerate(measurements, 1)]

The filter's own work stays compiled and in fixed memory; your functions get a new array at each call.
"""

from edge_pf._native._function_model import FunctionModel

__all__ = ["FunctionModel"]
