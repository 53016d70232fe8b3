"""Some rows of a table, whose times and numbers are parsed once, however many series are read from them."""

from collections.abc import Sequence

from edge_pf.errors import InputError
from edge_pf.readers.cells.values import NumberColumn
from edge_pf.readers.files.table import Record
from edge_pf.readers.times.clock import Clock

Times = tuple[Sequence[float | None], Sequence[str | None]]  # each row's time, and what is wrong with the row


class Batch:
    """Rows under one header. All series that read them must have the same time columns."""

    def __init__(self, records: list[Record]) -> None:
        self.records = records
        self.rows = [record[0] for record in records]
        self._times: Times | None = None
        self._measurements: dict[int, Sequence[float | None] | None] = {}

    def times(self, clock: Clock) -> Times:
        """The rows' times, read once by the first clock that asks."""
        if self._times is None:
            fits = max(map(len, self.rows)) <= self.records[0][3].width
            if fits and (times_s := clock.plain_times_s(self.rows)):
                self._times = times_s, [None] * len(times_s)
            else:
                pairs = [time_of(record, clock) for record in self.records]
                self._times = [time_s for time_s, _ in pairs], [problem for _, problem in pairs]
        return self._times

    def plain_measurements(self, numbers: NumberColumn) -> Sequence[float | None] | None:
        if numbers.index not in self._measurements:
            self._measurements[numbers.index] = numbers.plain_measurements(self.rows)
        return self._measurements[numbers.index]


def time_of(record: Record, clock: Clock) -> tuple[float | None, str | None]:
    cells, line, _, layout = record
    try:
        return clock.time_or_problem(cells, layout)
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None
