"""Run-to-failure records in, a model file out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from edge_pf.anfis.network import Anfis, Array
from edge_pf.anfis.signature import LAGS, WIDTHS
from edge_pf.errors import InputError
from edge_pf.offline.records import Record
from edge_pf.offline.training.examples import (
    FEWEST_DECLINE_READINGS,
    THRESHOLD_FACTORS,
    Examples,
    join,
    life_examples,
    steady_examples,
    transition_examples,
)
from edge_pf.offline.training.hybrid_learning import fit_anfis
from edge_pf.offline.training.onnx_export import export
from edge_pf.offline.training.service_examples import join_outcomes, record_outcomes, simulated_outcomes
from edge_pf.offline.training.service_network import Outcomes, ServiceAnfis, fit_service_anfis
from edge_pf.version import VERSION

STEADY_BEARINGS = 3.5  # the simulated lives weigh as much as this many real ones
SERVICE_BEARINGS = 13  # and those of bearings in service as much as this many
LIFE_SHRINKAGE = 0.1
CALIBRATION_FOLDS = 6
ERROR_LEVELS = (np.arange(99) + 0.5) / 99
# A few bearings cannot show how wrong a forecast can be, so their errors are blended with a typical spread.
TYPICAL_ERRORS = np.array([NormalDist(sigma=1.1).inv_cdf(level) for level in ERROR_LEVELS])
TYPICAL_BEARINGS = 2


@dataclass(frozen=True)
class TrainingRecord:
    """A record, and its examples for each of the three networks."""

    record: Record
    life: list[Examples]
    transition: Examples

    @classmethod
    def of(cls, record: Record) -> "TrainingRecord":
        levels = np.log([observation.level for observation in record.observations])
        return cls(record, life_examples(record), transition_examples(levels, WIDTHS[LAGS]))

    @cached_property
    def service(self) -> list[Outcomes]:
        return record_outcomes(self.record)


def train(records: Sequence[TrainingRecord], *, for_service: bool = True) -> bytes:
    """The ONNX file. Equal records give an equal file. One that is only to score test rigs is far quicker to make."""
    lives = lives_by_bearing(records)
    if not lives:
        raise InputError(
            f"no record rises to {THRESHOLD_FACTORS[0]} times its healthy level over at least "
            f"{FEWEST_DECLINE_READINGS} readings, so there is no decline to learn from"
        )
    provenance = {
        "trained_by": f"edge-pf {VERSION}",
        "bearings": len(lives),
        "records": [
            {"name": each.record.name, "rows": len(each.record.readings), "sha256": each.record.fingerprint}
            for each in records
        ],
    }
    transition = fit_transition(join([each.transition for each in records], 1.0))
    service = fit_service(records) if for_service else None
    return export(transition, fit_life(lives), life_errors(lives), provenance, service)


def lives_by_bearing(records: Sequence[TrainingRecord]) -> list[Examples]:
    """Every bearing weighs the same, however long it lived and however many sensors watched it."""
    parts: dict[str, list[Examples]] = {}
    for each in records:
        parts.setdefault(each.record.bearing, []).extend(each.life)
    return [join(examples, 1.0) for examples in parts.values() if examples]


def fit_service(records: Sequence[TrainingRecord]) -> ServiceAnfis:
    parts: dict[str, list[Outcomes]] = {}
    for each in records:
        parts.setdefault(each.record.bearing, []).extend(each.service)
    bearings = [join_outcomes(outcomes, 1.0) for outcomes in parts.values() if outcomes]
    return fit_service_anfis(join_outcomes([*bearings, join_outcomes([simulated_outcomes()], SERVICE_BEARINGS)], 1.0))


def fit_transition(examples: Examples) -> Anfis:
    """On the newest level and its recent changes, since the lags themselves are nearly collinear."""
    order = examples.inputs.shape[1]
    mixing = np.eye(order, 4, k=1) - np.eye(order, 4)
    mixing[0, 0], mixing[:, order:] = 1, 0
    return fit_anfis(*examples, shrinkage=1.0, huber=0.02, ridge=0.1, mixing=mixing)


def fit_life(lives: Sequence[Examples]) -> Anfis:
    examples = join([*lives, join([steady_examples()], STEADY_BEARINGS)], 1.0)
    return fit_anfis(*examples, shrinkage=LIFE_SHRINKAGE, huber=0.5, ridge=0.001)


def life_errors(lives: Sequence[Examples]) -> Array:
    """Quantiles of the network's error on real bearings that were left out of its fit."""
    errors, weights = [], []
    for fold in range(min(len(lives), CALIBRATION_FOLDS)):
        network = fit_life([life for index, life in enumerate(lives) if index % CALIBRATION_FOLDS != fold])
        for life in lives[fold::CALIBRATION_FOLDS]:
            errors.append(life.targets - network(life.inputs))
            weights.append(life.weights)
    error, weight = np.concatenate(errors), np.concatenate(weights)
    order = error.argsort()
    measured = np.interp(ERROR_LEVELS, weight[order].cumsum() / weight.sum(), error[order])
    blended: Array = (len(lives) * measured + TYPICAL_BEARINGS * TYPICAL_ERRORS) / (len(lives) + TYPICAL_BEARINGS)
    return blended
