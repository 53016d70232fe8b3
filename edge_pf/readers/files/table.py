"""A delimited text file as a stream of data rows."""

import codecs
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import BinaryIO, TypeVar

from edge_pf.errors import InputError
from edge_pf.readers.cells.names import Column, key, vocabulary
from edge_pf.readers.files.binary_tables import as_text
from edge_pf.readers.files.labview import is_labview
from edge_pf.readers.files.layout import (
    MOST_LINES_ABOVE_DATA,
    SAMPLE_ROWS,
    VALUES,
    Kind,
    Layout,
    Row,
    find_layout,
    is_comment,
    kind,
    split,
)
from edge_pf.readers.files.lines import OVERLONG, Position, find_code_page, find_encoding, read_lines
from edge_pf.readers.files.unpacking import LARGEST_UNPACKED_BYTES, open_unpacked
from edge_pf.readers.files.unpacking import FilePath as FilePath
from edge_pf.readers.options import TableOptions

Record = tuple[list[str], int, int, Layout]  # cells, line number, offset of the next line, and the header in force
Bound = TypeVar("Bound")

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or protected Excel file; save it as .xlsx or CSV",
    rb"\x1f\x8b|PK\x03\x04|PAR1\x15|TDSm": "a compressed or binary file, which cannot be followed; write CSV instead",
    rb"\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a|(?s:.{257})ustar[ \0]": "an archive; unpack it first",
}
_BYTES_FOR_CODE_PAGE = 32_000
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_SUMMARY_LABELS = vocabulary(
    "total totals grandtotal subtotal sum average avg mean median min minimum max maximum count stdev stddev"
    " summe gesamt mittelwert"
)


@contextmanager
def naming(name: FilePath) -> Iterator[None]:
    """Put the file's name before whatever is wrong with it."""
    try:
        yield
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise


@contextmanager
def open_as_text(path: FilePath, options: TableOptions) -> Iterator[BinaryIO]:
    """A seekable file of delimited text, which for other formats is a temporary one."""
    with open_unpacked(path) as file, as_text(file, options.sheet, LARGEST_UNPACKED_BYTES) as text:
        yield text


def read_layout(file: BinaryIO, options: TableOptions, *, ended: bool) -> Layout | None:
    """The file's layout; None while it has no data row."""
    file.seek(0)
    start = file.read(1024)
    encoding = find_encoding(start, options.encoding)
    for signature, advice in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise InputError(f"this is {advice}")
    if not encoding.startswith(("utf-16", "utf-32")) and len(_CONTROL_BYTES.findall(start)) > 4:
        raise InputError("this is a binary file, not a table of text")
    if encoding == "utf-8" and options.encoding is None and not start.startswith(codecs.BOM_UTF8):
        encoding = find_code_page(start + file.read(_BYTES_FOR_CODE_PAGE), options.names) or encoding
    lines = []
    for line in islice(read_lines(file, encoding, Position(), ended=ended), MOST_LINES_ABOVE_DATA + SAMPLE_ROWS):
        if line[:2] == (OVERLONG, 1):
            raise InputError(f"it starts with {OVERLONG[1:-1]}; a table needs one row on each line")
        lines.append(line)
    layout = find_layout(lines, encoding, options.decimal)
    if layout is None and len(lines) > MOST_LINES_ABOVE_DATA:
        raise InputError(f"no row of numbers in the first {MOST_LINES_ABOVE_DATA} lines")
    return layout


class Table:
    """One file under one header. Its rows can be gone through any number of times, also at once."""

    def __init__(self, file: BinaryIO, layout: Layout, *, ended: bool) -> None:
        self.layout = layout
        self.columns = layout.columns()
        self.file = file
        self.ended = ended
        self._kinds: dict[int, Kind] = {}

    def records(self, start: Position | None = None) -> Iterator[Record]:
        """Every data row to the end of the file. Blank lines, comments, totals and further headers are not data."""
        layout = self.layout
        for text, number, end in read_lines(self.file, layout.encoding, start or layout.start, ended=self.ended):
            cells = split(text, layout.separator)
            if not cells:
                continue
            if not cells[0][:1].isdigit():
                if text in layout.above or is_comment(cells[0]) or _is_summary(cells):
                    continue
                if is_labview(layout.above) and kind(cells[0]) in (
                    Kind.TEXT,
                    Kind.MISSING,
                ):  # the next segment's details
                    continue
                if _is_new_header(cells, text, layout):
                    layout = replace(layout, header=[cells], width=len(cells), start=Position(end, number))
                    continue
            yield cells, number, end, layout

    def rows(self) -> Iterator[list[str]]:
        """The rows under this header."""
        for cells, _, _, layout in self.records():
            if layout is not self.layout:
                return
            yield cells

    @cached_property
    def sample(self) -> list[list[str]]:
        return list(islice(self.rows(), SAMPLE_ROWS))

    def title(self, column: Column) -> str:
        """The column's name; with its group or its number, if another has the same."""
        twins = [other for other in self.columns if other.name == column.name and other != column]
        if not (column.name and twins):
            return str(column)
        groups = [label for label in column.labels if all(label not in other.labels for other in twins)]
        return f"{groups[0]} {column}" if groups else f"{column} (column {column.index + 1})"

    def reference(self, column: Column) -> str:
        """What finds the column in an option: its name, or its number if another has the same."""
        return column.reference if self.title(column) == str(column) else str(column.index + 1)

    def cells(self, column: Column) -> list[str]:
        """The column's filled cells in the first rows."""
        return [row[column.index] for row in self.sample if column.index < len(row) and row[column.index]]

    def kind(self, column: Column) -> Kind:
        """What the column mostly holds in the first rows. Any value outweighs text, which may be an error."""
        if column.index not in self._kinds:
            self._kinds[column.index] = _commonest(Counter(map(kind, self.cells(column))))
        return self._kinds[column.index]


@contextmanager
def open_table(path: FilePath, options: TableOptions) -> Iterator[Table]:
    """A whole file with at least one data row. An `InputError` within gets the file's name."""
    with naming(path), open_as_text(path, options) as file:
        layout = read_layout(file, options, ended=True)
        if layout is None or not (table := Table(file, layout, ended=True)).sample:
            raise InputError("no data rows")
        yield table


def cell(cells: list[str], column: Column) -> str:
    return cells[column.index] if column.index < len(cells) else ""


def under_headers(
    table: Table, records: Iterable[Record], bind: Callable[[Table], Bound]
) -> Iterator[tuple[Record, Bound]]:
    """Each record, with what `bind` made of the header in force."""
    current = None
    for record in records:
        if (layout := record[3]) is not current:
            if layout != current:
                bound = bind(table if layout == table.layout else Table(table.file, layout, ended=table.ended))
            current = layout
        yield record, bound


def _commonest(kinds: Counter[Kind]) -> Kind:
    value = max(VALUES, key=kinds.__getitem__)
    if kinds[Kind.QUANTITY] > max(kinds[value], kinds[Kind.TEXT]):
        return Kind.QUANTITY
    return value if kinds[value] else Kind.TEXT if kinds[Kind.TEXT] else Kind.EMPTY


def _is_summary(cells: list[str]) -> bool:
    label = next(filter(None, cells))
    if label.startswith("$RT_"):  # WinCC's marks of its own starts and stops
        return True
    return label[0].isalpha() and key(label) in _SUMMARY_LABELS and Kind.DATE not in map(kind, cells)


def _is_new_header(cells: list[str], text: str, layout: Layout) -> bool:
    """Whether the row is a new header, as where files were joined or a logger started again."""
    if not layout.header or not cells[0][:1].isalpha():
        return False
    shared = {key(cell) for cell in cells} & {key(name) for name in layout.header[0]} - {""}
    if not shared:
        return False
    row = Row(text, layout.separator)
    return row.could_be_header and (len(shared) > 1 or row.names_time)
