"""Leave-one-bearing-out: each bearing is scored by a model that never saw it."""

from collections.abc import Iterator, Sequence

from edge_pf.anfis import Model
from edge_pf.offline.evaluation.cases import Case
from edge_pf.offline.training.trainer import Lesson, train


def left_out_models(lessons: Sequence[Lesson], cases: Sequence[Case]) -> Iterator[tuple[Model, list[Case]]]:
    """Each model with the cases that it may score. A bearing that is the only one with a decline has none."""
    taught = {lesson.record.bearing for lesson in lessons}
    groups: dict[str | None, list[Case]] = {}
    for case in cases:
        groups.setdefault(case.record.bearing if case.record.bearing in taught else None, []).append(case)
    for bearing, group in groups.items():
        others = [lesson for lesson in lessons if lesson.record.bearing != bearing]
        if any(lesson.life for lesson in others):
            yield Model(train(others)), group
