"""The healthy level: the median of a bearing's whole sound life, at its mean operating point.

The life is kept as a fixed number of block means, whose length doubles as they fill. A median over all of it
ignores running in, takes in the seasons, and trails a slow rise too far to hide it.
"""

from dataclasses import dataclass, field

import numpy as np

from edge_pf.prognosis.correction import TERMS, LoadCorrection

MOST_BLOCKS = 32


@dataclass(slots=True)
class Baseline:
    level: float = 0.0  # log indicator
    reference_terms: list[float] = field(default_factory=lambda: [0.0] * TERMS)
    readings: int = 0
    block_readings: int = 1
    blocks: list[list[float]] = field(default_factory=list)  # each: uncorrected level, then the operating point
    open_block: list[float] = field(default_factory=lambda: [0.0] * (1 + TERMS))

    def add(self, level: float, terms: list[float], correction: LoadCorrection) -> None:
        self.readings += 1
        self.open_block = [
            mean + value / self.block_readings for mean, value in zip(self.open_block, (level, *terms), strict=True)
        ]
        if self.readings % self.block_readings:
            return
        blocks = np.array([*self.blocks, self.open_block])
        if len(blocks) == MOST_BLOCKS:
            blocks = (blocks[::2] + blocks[1::2]) / 2
            self.block_readings *= 2
        reference = blocks[:, 1:].mean(axis=0)
        self.level = float(np.median(blocks[:, 0] - (blocks[:, 1:] - reference) @ correction.coefficients))
        self.reference_terms = reference.tolist()
        self.blocks = blocks.tolist()
        self.open_block = [0.0] * (1 + TERMS)
