"""Compiled particle filters in fixed memory. There is one `ParticleFilter`, and a method is a choice of its parts:

| method   | model                      | resampler                   |
|----------|----------------------------|-----------------------------|
| sir      | `ExponentialModel`         | `Resampling()`              |
| anfis-pf | `AnfisModel` or `LagModel` | `Resampling("multinomial")` |
| epf      | `AnfisModel` or `LagModel` | `EnhancedResampling()`      |

The modules `iupf`, `staipf` and `bsas` build the other papers' filters, `jump_trend` holds the model of `auto`, and
`function_model` takes a model of your own as NumPy functions.

    cloud = np.random.default_rng(0).normal([1.0, 0.02], [0.05, 0.01], size=(100, 2))
    tracker = ParticleFilter(ExponentialModel(), cloud, resampler=EnhancedResampling())
    inputs = (1.0, 0.01, 0.001)  # each model says what its inputs are: here dt, level_sd and rate_sd
    for reading in readings:
        level = tracker.step(reading, 0.05, inputs)
    median_steps = tracker.forecast(8.0, 500, inputs).quantile(0.5)
"""

from edge_pf._native._anfis import AnfisModel, LagModel
from edge_pf._native._enhanced import EnhancedResampling
from edge_pf._native._filter import ParticleFilter
from edge_pf._native._forecast import Forecast
from edge_pf._native._model import Gaussian, StudentT
from edge_pf._native._models import ExponentialModel, GrowthModel, LinearModel
from edge_pf._native._random import Generator
from edge_pf._native._resampling import Resampling

__all__ = [
    "AnfisModel",
    "EnhancedResampling",
    "ExponentialModel",
    "Forecast",
    "Gaussian",
    "Generator",
    "GrowthModel",
    "LagModel",
    "LinearModel",
    "ParticleFilter",
    "Resampling",
    "StudentT",
]
