"""Leave-one-bearing-out: each bearing is scored by a model that never saw it."""

from collections.abc import Iterator, Sequence

from edge_pf.anfis import Model
from edge_pf.offline.evaluation.cases import Case
from edge_pf.offline.training.trainer import TrainingRecord, train


def left_out_models(examples: Sequence[TrainingRecord], cases: Sequence[Case]) -> Iterator[tuple[Model, list[Case]]]:
    """Each model with the cases that it may score. A bearing that is the only one with a decline has none."""
    taught = {each.record.bearing for each in examples}
    groups: dict[str | None, list[Case]] = {}
    for case in cases:
        groups.setdefault(case.record.bearing if case.record.bearing in taught else None, []).append(case)
    for bearing, group in groups.items():
        others = [each for each in examples if each.record.bearing != bearing]
        if any(each.life for each in others):
            for_service = not all(case.record.is_accelerated for case in group)
            yield Model(train(others, for_service=for_service)), group
