"""One pass over a table's rows that parses any number of its columns, then puts each in the order of time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import groupby, islice
from operator import itemgetter
from typing import BinaryIO

import numpy as np

from edge_pf.readers.cells.values import Learned
from edge_pf.readers.files.spool import Spool
from edge_pf.readers.files.table import Record, Table, under_headers
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.batch import Batch
from edge_pf.readers.series.census import Candidate, Census, find_candidates
from edge_pf.readers.series.order import Timeline
from edge_pf.readers.series.parser import Fields, RowParser
from edge_pf.readers.series.sorter import TimeSteps, marking_repeats, sort_rows

_PARSED_AT_ONCE = 128


class Draft:
    """The rows of one series, without the signals that are logged apart from it."""

    def __init__(self, table: Table, first: Record, options: TableOptions, tag: str | None, scratch: BinaryIO) -> None:
        self.options, self.first_cells = options, first[0]
        self._table, self._tag, self._scratch, self._learned = table, tag, scratch, Learned()
        [(_, self.parser)] = under_headers(table, [first], self.bind)
        self.rows: Spool[Fields] = Spool(scratch)
        self.steps = TimeSteps()
        self.notes: dict[str, None] = {}  # in order, each once

    def bind(self, table: Table) -> RowParser:
        return RowParser(table, self.options, self._learned, self._tag)

    def put_in_order(self, census_of: Callable[[tuple[Candidate, ...]], Census]) -> None:
        """Refuses rows that are several series."""
        options, steps, rows = self.options, self.steps, self.rows
        has_collisions = steps.ties + steps.backs > 0
        census = census_of(tuple(find_candidates(self._table, self.parser.roles.others, has_collisions=has_collisions)))
        if census.has_choice or steps.backs:
            timeline = Timeline(*(np.fromiter(map(itemgetter(index), rows), float, len(rows)) for index in (0, 1)))
            census.refuse_several_series(timeline)
            if steps.backs and options.row_order is None:
                timeline.refuse_swapped_dates(self.parser.clock.zone)
            if steps.backs and options.row_order != "file":
                self.rows, of_order = sort_rows(rows, timeline, options, self._scratch)
                self.notes |= dict.fromkeys(of_order)
        if has_collisions:
            self.rows = Spool(self._scratch, marking_repeats(self.rows))


def read_drafts(
    table: Table,
    selected: Spool[Record] | None,
    wanted: Sequence[TableOptions],
    tag: str | None,
    scratch: BinaryIO,
    *,
    is_signal: bool,
) -> list[Draft]:
    """One for each of the options. A signal in a column leaves out the rows in which it was not logged."""
    first = next(iter(selected or table.records()))
    drafts = [Draft(table, first, options, tag, scratch) for options in wanted]
    passes: dict[Callable[[list[str]], bool] | None, list[Draft]] = defaultdict(list)  # by the rows to leave out
    for draft in drafts:
        parser = draft.parser
        if is_signal and tag is None:
            passes[parser.is_blank].append(draft)
        else:
            passes[parser.is_for_others if parser.roles.has_own_time or parser.roles.sparse else None].append(draft)
    for is_left_out, together in passes.items():
        _read(table, selected, together, is_left_out, scratch)
    return drafts


def _read(
    table: Table,
    selected: Spool[Record] | None,
    drafts: list[Draft],
    is_left_out: Callable[[list[str]], bool] | None,
    scratch: BinaryIO,
) -> None:
    is_reversed = drafts[0].parser.clock.is_newest_first(record[0] for record in selected or table.records())
    if is_reversed and selected is None:
        selected = Spool(scratch, table.records())

    def records() -> Iterable[Record]:
        every = table.records() if selected is None else reversed(selected) if is_reversed else selected
        return every if is_left_out is None else (each for each in every if not is_left_out(each[0]))

    bound = under_headers(table, records(), lambda table: [draft.bind(table) for draft in drafts])
    for parsers, pairs in groupby(bound, itemgetter(1)):
        while some := list(map(itemgetter(0), islice(pairs, _PARSED_AT_ONCE))):
            batch = Batch(some)
            for draft, parser in zip(drafts, parsers, strict=True):
                draft.rows.extend(draft.steps.noted(parser.parse_all(batch)))
        for draft, parser in zip(drafts, parsers, strict=True):
            draft.notes |= dict.fromkeys(parser.notes)
    census_of = cache(lambda candidates: Census(table, candidates, records()))
    for draft in drafts:
        draft.put_in_order(census_of)
