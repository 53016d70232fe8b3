"""Rows of a user's table to blocks of a generator's samples. `edge-pf diagnose` reads its file this way too."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from edge_pf.errors import InputError
from edge_pf.figures import significant
from edge_pf.generator import Block
from edge_pf.generator.signals import RATE_HZ_RANGE, find_signals
from edge_pf.readers import Row, TableOptions, column_names, read_columns

BLOCK_ROWS = 5000
GAP_STEPS = 2.5


def table_signals(
    path: Path, renamed: Mapping[str, str], options: TableOptions, *, stator_only: bool = False
) -> dict[str, str]:
    """The table's column for each signal."""
    names = column_names(path, options)
    try:
        return find_signals(names, renamed, stator_only=stator_only)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_blocks(
    path: Path, renamed: Mapping[str, str], options: TableOptions, *, stator_only: bool = False
) -> Iterator[Block]:
    """The blocks of a finished table, in flat memory."""
    signals = table_signals(path, renamed, options, stator_only=stator_only)
    rows = read_columns(path, list(signals.values()), options)
    while chunk := list(islice(rows, BLOCK_ROWS)):
        try:
            blocks = split_rows(chunk, list(signals))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        yield from blocks


def split_rows(rows: Sequence[Row], signals: Sequence[str]) -> list[Block]:
    """A block for each run of rows with no gap in time. A row that has no time, or is alone, is left out."""
    timed = [row for row in rows if row.time_s is not None]
    if len(timed) < 2:
        return []
    time_s = np.array([row.time_s for row in timed])
    samples = np.array([row.values for row in timed], dtype=np.float64)
    steps_s = np.diff(time_s)
    # Times may be rounded more coarsely than the samples are spaced, so most steps may be zero.
    rising_s = steps_s[steps_s > 0]
    longest_s = GAP_STEPS * float(np.median(rising_s)) if len(rising_s) else 0.0
    edges = [0, *(np.flatnonzero((steps_s > longest_s) | (steps_s < 0)) + 1), len(timed)]
    runs = [(start, end) for start, end in pairwise(edges) if time_s[end - 1] > time_s[start]]
    if not runs:
        return []
    rate_hz = sum(end - 1 - start for start, end in runs) / sum(time_s[end - 1] - time_s[start] for start, end in runs)
    rate_hz = significant(rate_hz, 4)
    if not RATE_HZ_RANGE[0] <= rate_hz <= RATE_HZ_RANGE[1]:
        raise InputError(
            f"the times give {rate_hz:g} samples a second, but diagnosis needs from {RATE_HZ_RANGE[0]:g} to "
            f"{RATE_HZ_RANGE[1]:g}; if the times are not seconds, give --time-unit (time_unit) or --step-s (step_s)"
        )
    return [
        Block(float(time_s[start]), rate_hz, dict(zip(signals, samples[start:end].T, strict=True)))
        for start, end in runs
    ]
