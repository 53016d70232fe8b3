"""The one-step ANFIS of Chen and Cheng, trained for an experiment."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from edge_pf.anfis import Model
from edge_pf.anfis.network import Anfis, Array
from edge_pf.anfis.signature import LAGS, WIDTHS
from edge_pf.offline.papers.declines import Decline
from edge_pf.offline.training.examples import join, transition_examples
from edge_pf.offline.training.onnx_export import export
from edge_pf.offline.training.trainer import fit_life, fit_transition

ORDER = WIDTHS[LAGS]


def transition_model(series: Iterable[Array], order: int = ORDER) -> Model:
    """Fit a model to series of levels. One of a lower order is given all the lags, and ignores the older ones."""
    network = fit_transition(join([transition_examples(np.log(levels), order) for levels in series], 1.0))
    network = replace(network, projection=np.pad(network.projection, [(0, ORDER - order), (0, 0)]))
    return Model(export(network, _unused_life_network(), np.zeros(1), {}))


def left_out_transitions(declines: Sequence[Decline], order: int = ORDER) -> list[Model]:
    """For each decline, a model from the whole records of all the other bearings."""
    records = {id(decline.observations): decline for decline in declines}.values()
    models = {
        bearing: transition_model([record.levels for record in records if record.bearing != bearing], order)
        for bearing in {decline.bearing for decline in declines}
    }
    return [models[decline.bearing] for decline in declines]


@cache
def _unused_life_network() -> Anfis:
    """A placeholder network. Every model file needs one, though only `auto` runs it."""
    return fit_life([])
