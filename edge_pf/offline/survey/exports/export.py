"""One file of a farm, read once into a piece of trend for each of its bearings."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import mkstemp
from typing import BinaryIO

from edge_pf.errors import InputError
from edge_pf.offline.survey.exports.bearings import choose_bearings, given_unit
from edge_pf.offline.survey.exports.pieces import Export, Piece
from edge_pf.offline.survey.exports.turbines import TURBINE_ID, turbines_of_columns
from edge_pf.offline.survey.options import SurveyOptions
from edge_pf.readers.cells.meanings import meanings
from edge_pf.readers.cells.names import Column, find_column, key, listed, vocabulary
from edge_pf.readers.cells.numbers import CellError
from edge_pf.readers.cells.quality import names_quality
from edge_pf.readers.cells.values import Learned
from edge_pf.readers.files.layout import Kind
from edge_pf.readers.files.table import Table, cell, open_table
from edge_pf.readers.kept import keep
from edge_pf.readers.options import TableOptions
from edge_pf.readers.series.choice import find_references
from edge_pf.readers.series.labels import (
    Naming,
    SeveralSeriesError,
    label_key,
    names_identifier,
    names_machine,
    naming_of,
)
from edge_pf.readers.series.parser import UNIT_COLUMNS
from edge_pf.readers.series.selection import ANY_LABEL, Labels, keys_of, tag_column
from edge_pf.readers.times.clock import Clock
from edge_pf.readers.times.columns import find_time_columns
from edge_pf.readers.trend import Trend, Trends

_SITES = vocabulary("site farm plant station")
_MOST_LABEL_COLUMNS = 4
_NO_LABEL = "-"  # selects the rows whose label is empty


def read_export(path: Path, options: SurveyOptions, folder: Path, *, may_wait: bool = False) -> Export:
    """The pieces are kept in `folder`. What is wrong with the file is in the result.

    With `may_wait`, a plain file of one turbine is left unread until that turbine's turn, which saves disk space.
    """
    export = Export(path)
    try:
        with open_table(path, options.table) as table:
            export.first_time_s = _first_time_s(table, options.table)
            reader = _Reader(table, export, options)
            if may_wait and reader.is_of_one_turbine and getattr(table.file, "name", None) == str(path):
                export.is_read = False
                return export
            with _scratch(folder) as scratch:
                reader.read(scratch)
    except InputError as error:
        export.problems.append(str(error))
    return export


def _scratch(folder: Path) -> BinaryIO:
    handle, name = mkstemp(dir=folder)
    os.close(handle)
    return Path(name).open("w+b")


def _first_time_s(table: Table, options: TableOptions) -> float | None:
    clock = Clock(table, options, Learned())
    for cells in table.sample:
        with suppress(CellError):
            return clock.face_value_s(cells)
    return None


def _may_be_turbine(column: Column, label: str, varies: bool) -> bool:
    is_open = varies and naming_of(column.name) is not Naming.SUBJECT and not meanings(tag_column(label))
    return is_open or bool(TURBINE_ID.fullmatch(label))


class _Reader:
    """Splits one table into the series of its bearings.

    A series is the rows that have the same labels. Its signals are its columns or, in a long table, its tags.
    """

    def __init__(self, table: Table, export: Export, options: SurveyOptions) -> None:
        self._table, self._export, self._options = table, export, options
        self._clock = find_time_columns(table, options.table)
        where = {find_column(table.columns, name): label for name, label in options.table.where}
        self._wanted = {column: label_key(label) for column, label in where.items() if label != ANY_LABEL}
        self._ignored = tuple((name, label) for name, label in options.table.where if label == ANY_LABEL)
        self._labels = [
            column
            for column in table.columns
            if column in self._wanted or (column not in (*self._clock, *where) and self._is_label(column))
        ]

    @property
    def is_of_one_turbine(self) -> bool:
        has_text = any(self._table.kind(column) is Kind.TEXT for column in self._table.columns)
        bearings = self._bearings(self._columns())
        return not (self._labels or has_text or turbines_of_columns(self._titles(list(bearings))))

    def read(self, scratch: BinaryIO) -> None:
        while True:
            try:
                self._export.pieces = list(self._pieces(scratch))
                break
            except SeveralSeriesError as error:  # a column tells series apart, although its name does not say so
                column = find_column(self._table.columns, error.column)
                if column in self._labels or len(self._labels) >= _MOST_LABEL_COLUMNS:
                    raise
                self._labels.append(column)
        for piece in self._export.pieces:
            for used in (piece.taken.value, *piece.taken.conditions.values(), *piece.taken.references):
                self._export.left_out.pop(used.name, None)
        if not (self._export.pieces or self._export.problems):
            names = listed([Column(0, name) for name in self._export.left_out] or self._table.columns)
            raise InputError(f"found no bearing among {names}; name one with --include PATTERN")

    def _is_label(self, column: Column) -> bool:
        kind = self._table.kind(column)
        if kind is Kind.NUMBER:
            return names_machine(column.name) and names_identifier(column.name)
        return kind is Kind.TEXT and naming_of(column.name) is Naming.SUBJECT

    def _columns(self) -> list[Column]:
        """The columns that may hold measurements. One that starts empty or with errors may have some later."""
        return [
            column
            for column in self._table.columns
            if column not in (*self._clock, *self._labels)
            and self._table.kind(column) not in (Kind.DATE, Kind.CLOCK)
            and not (column.names_time or names_quality(column.name))
            and (self._table.kind(column) in (Kind.NUMBER, Kind.QUANTITY) or meanings(column))
        ]

    def _titles(self, columns: Sequence[Column]) -> dict[Column, str]:
        return {column: self._table.title(column) for column in columns}

    def _bearings(self, signals: Sequence[Column]) -> dict[Column, str]:
        """The quantity of each. The other signals are noted as left out."""
        choices = choose_bearings(signals, self._options)
        for signal, choice in choices.items():
            if choice.quantity is None:
                title = self._table.title(signal) if signal in self._table.columns else signal.name
                self._export.left_out[title] = choice.why_not
        return {signal: choice.quantity for signal, choice in choices.items() if choice.quantity}

    def _pieces(self, scratch: BinaryIO) -> Iterator[Piece]:
        self._export.left_out.clear()
        self._export.problems.clear()
        trends = Trends(self._table, self._selecting(("each",) * len(self._labels)), None, scratch)
        series: list[Labels] = list(filter(self._is_wanted, trends.present)) if self._labels else [()]
        if not series:
            raise InputError("no row has the labels that --where asks for")
        place = self._place_of_tags(series)
        machines = defaultdict(list)
        for labels in series:
            machines[labels if place is None else labels[:place] + labels[place + 1 :]].append(labels)
        for same in machines.values():
            if place is None:
                yield from self._of_columns(trends, same[0], series, scratch)
            else:
                yield from self._of_tags(trends, same, place, series, scratch)

    def _is_wanted(self, labels: Labels) -> bool:
        cells = dict(zip(self._labels, keys_of(labels), strict=True))
        return any(labels) and all(cells[column] == label for column, label in self._wanted.items())

    def _selecting(self, labels: Labels) -> TableOptions:
        where = [
            (self._table.reference(column), label or _NO_LABEL)
            for column, label in zip(self._labels, labels, strict=True)
        ]
        return replace(self._options.table, where=(*where, *self._ignored))

    def _place_of_tags(self, series: list[Labels]) -> int | None:
        """Which label says what a row's value measures; None if the columns' names say it."""
        if any(meanings(column) & {"temperature", "vibration", "bearing"} for column in self._columns()):
            return None
        for place, column in enumerate(self._labels):
            if not names_machine(column.name) and any(meanings(tag_column(labels[place])) for labels in series):
                return place
        return None

    def _of_columns(self, trends: Trends, labels: Labels, series: list[Labels], scratch: BinaryIO) -> Iterator[Piece]:
        table, columns = self._table, self._columns()
        bearings = self._bearings(columns)
        numbers = [column for column in columns if table.kind(column) in (Kind.NUMBER, Kind.QUANTITY)]
        turbines = turbines_of_columns(self._titles(list(bearings)))
        turbine, point = self._names(labels, series, None)
        wanted = {}
        for column, quantity in bearings.items():
            references = find_references(numbers, column) if quantity == "temperature" else []
            names = tuple(map(table.reference, references))
            own = replace(self._selecting(labels), column=table.reference(column), reference_columns=names)
            wanted[column] = replace(own, value_unit=given_unit(column, quantity, self._options))
        for column, trend in self._read_together(trends, wanted).items():
            name = f"{point} {table.title(column)}".strip()
            unit = wanted[column].value_unit
            yield self._piece(trend, turbine or turbines.get(column), name, bearings[column], unit, scratch)

    def _of_tags(
        self, trends: Trends, same: list[Labels], place: int, series: list[Labels], scratch: BinaryIO
    ) -> Iterator[Piece]:
        tags = {
            replace(tag_column(labels[place], index), labels=self._unit_in(trends.first_row(labels))): labels
            for index, labels in enumerate(same)
        }
        bearings = self._bearings(list(tags))
        turbines = turbines_of_columns({tag: tag.name for tag in bearings})
        for tag, quantity in bearings.items():
            references = find_references(list(tags), tag) if quantity == "temperature" else []
            names = tuple(tags[reference][place] for reference in references)
            unit = given_unit(tag, quantity, self._options)
            wanted = {tag: replace(self._selecting(tags[tag]), reference_columns=names, value_unit=unit)}
            turbine, point = self._names(tags[tag], series, place)
            for trend in self._read_together(trends, wanted).values():
                name = f"{point} {tags[tag][place]}".strip()
                yield self._piece(trend, turbine or turbines.get(tag), name, quantity, unit, scratch)

    def _unit_in(self, cells: list[str]) -> tuple[str, ...]:
        """The unit in a long table's row, without a remark such as `pk`."""
        units = (cell(cells, column) for column in self._table.columns if key(column.name) in UNIT_COLUMNS)
        return tuple(unit.split()[0] for unit in units if unit.strip())

    def _names(self, labels: Labels, series: list[Labels], of_tags: int | None) -> tuple[str | None, str]:
        """The turbine that the labels name, if any, and the measuring point on it."""
        machines: list[str] = []
        sites, points = [], []
        for place, (column, label) in enumerate(zip(self._labels, labels, strict=True)):
            varies = any(other[place] != label for other in series)
            if place == of_tags or not label:
                continue
            if column.words & _SITES:
                sites += [label] if varies else []
            elif names_machine(column.name) or (not machines and _may_be_turbine(column, label, varies)):
                machines.append(label)
            else:
                points.append(label)
        return " ".join(sites + machines) or None, " ".join(points)

    def _read_together(self, trends: Trends, wanted: dict[Column, TableOptions]) -> dict[Column, Trend]:
        """Reads the columns in one pass. One that cannot be read is reported, and the others are read without it."""
        try:
            return dict(zip(wanted, trends.read_together(list(wanted.values())), strict=True)) if wanted else {}
        except SeveralSeriesError:
            raise
        except InputError as error:
            if len(wanted) > 1:
                alone = [self._read_together(trends, {column: options}) for column, options in wanted.items()]
                return {column: trend for each in alone for column, trend in each.items()}
            [(column, options)] = wanted.items()
            name = " ".join(dict.fromkeys([*(label for _, label in options.where), str(column)]))
            self._export.problems.append(f"{self._export.path}: {name}: {error}")
            return {}

    def _piece(
        self, trend: Trend, turbine: str | None, name: str, quantity: str, unit: str | None, scratch: BinaryIO
    ) -> Piece:
        notes = [*trend.advice(quantity == "temperature"), *trend.notes]
        times_s = trend.ends_s()
        kept = keep(trend, scratch)
        return Piece(self._export.path, turbine, name, quantity, unit or trend.unit, trend.taken, notes, *times_s, kept)
