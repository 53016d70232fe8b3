"""Where a table's header and data are, and what separates its cells.

Each possible separator is tried on the first lines. The first row that is certainly data ends the search for a
header; rows between the header and that one are data too, however bad, unless they hold units or more names.
"""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import zip_longest

from edge_pf.readers.cells.names import Column, is_unit, key
from edge_pf.readers.cells.numbers import is_missing, is_number
from edge_pf.readers.cells.units import split_unit
from edge_pf.readers.files import labview
from edge_pf.readers.files.lines import Line, Position
from edge_pf.readers.times.timestamps import parse_stamp

MOST_LINES_ABOVE_DATA = 200
SAMPLE_ROWS = 30
ONE_COLUMN = ""
SPACES = " "

_SEPARATORS = ("\t", ";", "|", ",", SPACES, ONE_COLUMN)  # on a tie the earlier wins: commas also occur inside cells
_LONGEST_NAME = 200  # the patterns that take names apart are slow on a whole page of text
_CHANNEL = re.compile(r'"?ch(an(nel)?)? ?\d', re.IGNORECASE)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]{0,40}[)\]])?)')


class Kind(Enum):
    EMPTY = auto()
    MISSING = auto()
    NUMBER = auto()
    QUANTITY = auto()  # a number with its unit
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


_TIMES = (Kind.DATE, Kind.CLOCK)
VALUES = (*_TIMES, Kind.NUMBER)


@dataclass(frozen=True)
class Layout:
    encoding: str
    separator: str
    header: list[list[str]]  # the names first, then rows of groups and units; empty if there is none
    above: list[str]  # every line above the data, to be known again when a logger repeats them
    width: int
    start: Position  # of the first data row

    def columns(self) -> list[Column]:
        cells = list(zip_longest(*self.header, [""] * self.width, fillvalue=""))
        legend = self._legend()
        columns = []
        for index, (name, *labels) in enumerate(cells):
            name = name or next((label for label in labels if Column(0, label).names_time), "")  # as pandas puts it
            columns.append(Column(index, name, (*filter(None, labels), *legend.get(key(name), ()))))
        return columns

    def _legend(self) -> dict[str, list[str]]:
        """Each channel's description, where a logger lists them above its table, as in `CH2,Ambient,TEMP`."""
        rows = (split(line, self.separator) for line in self.above if _CHANNEL.match(line))
        return {key(cells[0]): cells[1:2] for cells in rows if cells not in self.header}


def kind(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if is_number(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.MISSING
    if stamp := parse_stamp(cell):
        return Kind.DATE if stamp.days else Kind.CLOCK
    return Kind.QUANTITY if split_unit(cell) else Kind.TEXT


def split(text: str, separator: str) -> list[str]:
    """The cells, trimmed, without empty ones at the end."""
    if separator == SPACES:
        cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(text)]
    elif separator == ONE_COLUMN:
        cells = [text.strip(' \t,;"')]
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    elif " " in text or not text.isprintable():
        cells = list(map(str.strip, text.split(separator)))
    else:  # nothing to trim, as in most rows
        cells = text.split(separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(first_cell: str) -> bool:
    """Whether a row starts as a comment does. A spreadsheet's `#N/A` and `####` are not comments."""
    return first_cell.startswith(("#", "//", "%", "```")) and not (len(first_cell) > 3 and is_missing(first_cell))


class Row:
    """One of the first lines, as one separator splits it."""

    def __init__(self, text: str, separator: str) -> None:
        self.cells = split(text, separator)
        self.comment = bool(self.cells) and is_comment(self.cells[0])
        if self.comment:  # many exports put the header in a comment
            self.cells = split(text.lstrip("#/% "), separator)
        self.cells = [cell[:_LONGEST_NAME] for cell in self.cells]
        self.kinds = [kind(cell) for cell in self.cells]
        is_row = Kind.DATE in self.kinds or self.kinds[:1] in ([Kind.NUMBER], [Kind.CLOCK])  # else `10 Hz` is a name
        quantity = Kind.NUMBER if is_row else Kind.TEXT
        self.kinds = [quantity if each is Kind.QUANTITY else each for each in self.kinds]
        self.count = Counter(self.kinds)
        self.values = sum(self.count[value] for value in VALUES)
        self.filled = len(self.cells) - self.count[Kind.EMPTY]
        self.starts_with_value = next((each in VALUES for each in self.kinds if each is not Kind.EMPTY), False)
        self.alone = separator == ONE_COLUMN

    @property
    def is_data(self) -> bool:
        """Whether it may be a row of data. A line of details such as `Start,2025-03-04,Samples,400` passes too."""
        return not self.comment and self.count[Kind.NUMBER] > 0 and (self.values > 1 or self.alone)

    @property
    def names_time(self) -> bool:
        return any(Column(0, cell).names_time for cell in self.cells)

    @property
    def could_be_header(self) -> bool:
        if self.values:  # sensors may be called 1, 2 and 3
            return self.values == sum(map(str.isdigit, self.cells)) and len(self.cells) > 2 and self.names_time
        is_only_name = self.alone and not re.search(r"[:=] *\d", "".join(self.cells))  # not `Rate: 5 kHz`
        return self.count[Kind.TEXT] > 0 and (self.filled > 1 or is_only_name or not self.cells[0])

    @property
    def is_mostly_units(self) -> bool:
        return 2 * sum(map(is_unit, self.cells)) > self.filled

    @property
    def has_units(self) -> bool:
        return 3 * sum(map(is_unit, self.cells)) >= self.filled > 0

    @property
    def named_width(self) -> int:
        """How many of its cells need a name in the header. A date or a time at the row's end needs none."""
        return max((place for place, each in enumerate(self.kinds, 1) if each not in _TIMES), default=0)

    def is_units_of(self, names: "Row") -> bool:
        """Whether it holds the units for these names. It may also name the time, or repeat `Date` and `Time`."""
        if not names.could_be_header:
            return False
        if not names.names_time:
            cells = zip_longest(self.cells, names.cells, fillvalue="")
            named = {name: cell for cell, name in cells if name}
            others = [cell for cell in self.cells if cell and not Column(0, cell).names_time]
            return list(named.values()) == others and all(map(is_unit, others)) and not any(map(is_unit, named))
        is_alike = len(names.cells) == len(self.cells)
        return is_alike and self.has_units and sum(map(is_unit, self.cells)) > sum(map(is_unit, names.cells))

    @property
    def continues_header(self) -> bool:
        """Whether it holds units or more names, and is not a first reading that is all errors."""
        if self.values:
            return self.is_mostly_units and not self.starts_with_value
        if all(cell == "-" for cell in self.cells):
            return False
        unnamed_first = not self.cells[0] and self.count[Kind.TEXT] > 0
        describes = len(self.cells) > 1 and self.count[Kind.TEXT] == len(self.cells) == sum(map(_is_words, self.cells))
        return unnamed_first or describes or any(map(is_unit, self.cells)) or self.names_time


def find_layout(lines: Sequence[Line], encoding: str, decimal: str | None) -> Layout | None:
    """The layout of a table that starts with these lines; None if they hold no data row."""
    if labview.is_labview(texts := [text for text, _, _ in lines]):
        return _labview_layout(lines, texts, encoding)
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0][0], re.IGNORECASE) if lines else None
    separators = (declared[1],) if declared and declared[1] in _SEPARATORS else _SEPARATORS
    trials = {separator: _Trial(lines, separator) for separator in separators}
    if any(trial.names_time for separator, trial in trials.items() if separator != SPACES):
        trials.pop(SPACES, None)  # any spaces are inside the cells
    if any(trial.names_time and trial.data for separator, trial in trials.items() if separator != SPACES):
        trials.pop(ONE_COLUMN, None)  # although `10,2` is a number too
    separator = max(trials, key=lambda each: trials[each].score)
    if separator == "," and not declared and _has_decimal_commas_only(trials[","], decimal):
        separator = ONE_COLUMN
    trial = trials[separator]
    header, first = trial.header_and_first_row()
    if first is None:
        return None
    if separator == SPACES and header and trial.data:
        _split_time_name(header, trial.rows[trial.data[0]])
    _, number, offset = lines[first - 1] if first else ("", 0, 0)
    width = max(map(len, header or [row.cells for row in trial.rows[first:] if not row.comment]))
    if trial.data and trial.rows[trial.data[0]].named_width <= width:  # a time at the end may have no name
        width = max(width, len(trial.rows[trial.data[0]].cells))
    above = [text for text, _, _ in lines[:first] if text.strip()]
    return Layout(encoding, separator, header, above, width, Position(offset, number))


def _labview_layout(lines: Sequence[Line], texts: list[str], encoding: str) -> Layout | None:
    first = next((index for index, text in enumerate(texts[:-1], 1) if text.startswith(labview.TIME_NAME)), None)
    if first is None:
        return None
    above, separator = [text for text in texts[:first] if text.strip()], labview.separator_of(texts)
    names = ["Time (s)" if name == labview.TIME_NAME else name for name in split(above[-1], separator)]
    units = labview.details(above).get("Y_Unit_Label", [])[: len(names)]
    _, number, offset = lines[first - 1]
    return Layout(encoding, separator, [names, units], above, len(names), Position(offset, number))


class _Trial:
    """The first lines, read with one separator."""

    def __init__(self, lines: Sequence[Line], separator: str) -> None:
        self.rows: list[Row] = []
        self.data: list[int] = []
        header_width = 0
        for index, (text, _, _) in enumerate(lines):
            self.rows.append(row := Row(text, separator))
            if row.is_data and (row.starts_with_value or len(row.cells) <= header_width):
                self.data.append(index)
            elif row.could_be_header and row.names_time:
                header_width = max(header_width, len(row.cells))
            if len(self.data) == SAMPLE_ROWS:
                break
        if not self.data:  # every row may start with a label, such as the turbine's name
            self.data = [index for index, row in enumerate(self.rows) if row.is_data and len(row.cells) > 2]
        self.names_index = self._find_names()
        self.names = None if self.names_index is None else self.rows[self.names_index]

    @property
    def names_time(self) -> bool:
        return self.names is not None and self.names.filled > 1 and self.names.names_time

    @property
    def score(self) -> tuple[int, bool, int]:
        names = self.names
        unread = sum(self.rows[index].count[Kind.TEXT] for index in self.data[:SAMPLE_ROWS])
        if names and names.alone and re.search("[,;\t]", names.cells[0]):  # the other columns may just be empty so far
            return 0, True, -1
        return min(len(self.data), SAMPLE_ROWS), names is not None and (names.filled > 1 or names.alone), -unread

    def _find_names(self) -> int | None:
        above = self.rows[: self.data[0]] if self.data else self.rows
        width = self.rows[self.data[0]].named_width if self.data else None
        ranks = [
            (row.names_time, width is None or len(row.cells) >= width, not row.is_mostly_units, index)
            for index, row in enumerate(above)
            if row.could_be_header and (row.names_time or (width is not None and len(row.cells) >= width))
        ]
        if not ranks:
            return None
        index = max(ranks)[-1]
        if index and above[index].is_units_of(above[index - 1]):
            return index - 1
        if index >= 2 and above[index - 1].has_units and not above[index].has_units:
            names = above[index - 2]  # names, then units, then descriptions
            if names.could_be_header and len(names.cells) >= len(above[index].cells) and not names.has_units:
                return index - 2 if names.names_time or not above[index].names_time else index
        return index

    def header_and_first_row(self) -> tuple[list[list[str]], int | None]:
        if self.names_index is None:
            return [], self._first_without_header() if self.data else None
        names = self.rows[self.names_index]
        header = [names.cells]
        if self.names_index and (groups := self.rows[self.names_index - 1]).could_be_header and not groups.comment:
            header.append(_spread(groups.cells, len(names.cells)))
        for index, row in enumerate(self.rows[self.names_index + 1 :], self.names_index + 1):
            if row.cells and row.continues_header:
                header.append(row.cells)
            elif row.cells and not row.comment and not re.fullmatch(r"[-=_ ]{3,}", "".join(row.cells)):
                return header, index
        return header, None

    def _first_without_header(self) -> int:
        """The index of the first data row. Bad rows just above a good one count; a title or details do not."""
        first = self.data[0]
        width = len(self.rows[first].cells)
        for index in reversed(range(first)):
            row = self.rows[index]
            if not row.cells or row.comment:
                continue
            if row.count[Kind.TEXT] and not (row.values and len(row.cells) == width):
                break
            first = index
        return first


def _is_words(cell: str) -> bool:
    return re.search(r"[^\W\d_]{3}", cell) is not None and not re.search(r"\d[-/.:]\d", cell)


def _split_time_name(header: list[list[str]], row: Row) -> None:
    """Adds an empty name for a time of day. Between spaces, `2025-03-14 10:00` is two cells under one name."""
    if len(row.cells) == len(header[0]) + 1 and Kind.CLOCK in row.kinds:
        for cells in header:
            cells.insert(row.kinds.index(Kind.CLOCK), "")


def _spread(groups: list[str], width: int) -> list[str]:
    """Repeats each group's name over its columns. A spreadsheet writes a merged cell only over the first."""
    spread: list[str] = []
    for cell in (groups + [""] * width)[:width]:
        spread.append(cell or (spread[-1] if spread else ""))
    return spread


def _has_decimal_commas_only(trial: _Trial, decimal: str | None) -> bool:
    """Whether lines like `0,073` are one column and not two, as a leading zero or a single name shows."""
    texts = [",".join(trial.rows[index].cells) for index in trial.data]
    if trial.names_index is not None or not texts or not all(re.fullmatch(r"-?\d+,\d+([eE].*)?", t) for t in texts):
        return False
    single_name = trial.data[0] == 1 and trial.rows[0].filled == 1
    return decimal == "comma" or single_name or any(re.match(r"-0,|.*,0\d", text) for text in texts)
