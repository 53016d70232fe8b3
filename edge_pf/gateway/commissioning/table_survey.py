"""The columns of numbers in a table or, in a long table, its tags."""

import shlex
from collections import Counter
from dataclasses import replace
from itertools import islice

from edge_pf.errors import InputError
from edge_pf.gateway.commissioning.signals import Keys, Row, Signal, named_signal, prefix
from edge_pf.gateway.config.section import Section
from edge_pf.readers import TableOptions, read_columns
from edge_pf.readers.columns import number_columns
from edge_pf.readers.series.labels import SeveralSeriesError, label_key, listed_labels, names_machine
from edge_pf.readers.trend import open_trend, open_trends

SAMPLE_ROWS = 100


def survey_table(section: Section, source: Keys, turbine: str | None) -> list[Signal]:
    """Lists a table's signals. A farm's table is narrowed to this turbine, if it has one of that name."""
    options = section.build(TableOptions)
    while True:
        try:
            return _signals(source, options, turbine)
        except SeveralSeriesError as several:
            if (own := _own_label(several, turbine)) is None:
                choice = shlex.quote(f"where={several.column}={several.labels[0]}")
                raise InputError(
                    f"{source['path']} holds several series: {several.column} is {listed_labels(several.labels)}; "
                    f"choose one after the file's name, as in {choice}"
                ) from None
            options = replace(options, where=(*options.where, (several.column, own)))
            source = source | {"where": dict(options.where)}


def _own_label(several: SeveralSeriesError, turbine: str | None) -> str | None:
    return next((label for label in several.labels if turbine and label_key(label) == label_key(turbine)), None)


def _signals(source: Keys, options: TableOptions, turbine: str | None) -> list[Signal]:
    path = source["path"]
    if not (columns := number_columns(path, options)):
        raise InputError(f"{path} has no column of numbers beside its time")
    try:
        with open_trend(path, replace(options, column=options.column or str(columns[-1].index + 1))):
            pass  # only a reading of the whole table shows whether it holds several series
    except SeveralSeriesError as several:
        is_of_machines = names_machine(several.column) or _own_label(several, turbine)
        if is_of_machines or not (tags := _tags(source, options, several)):
            raise
        return tags
    rows = list(islice(read_columns(path, [str(column.index + 1) for column in columns], options), SAMPLE_ROWS))
    uses, signals = Counter(column.name for column in columns), []
    for place, column in enumerate(columns):
        sample = next((row.values[place] for row in rows if row.values[place] is not None), None)
        name = column.reference if uses[column.name] == 1 else str(column.index + 1)
        signals.append(replace(named_signal(source, name, sample, column.labels), name=column.reference))
    return signals


def _tags(source: Keys, options: TableOptions, several: SeveralSeriesError) -> list[Signal]:
    """The tags of a long table, as signals.

    Empty if the labels name machines or sensors, each with columns of its own.
    """
    signals = []
    with open_trends(source["path"], options, several.column) as trends:
        for tag in several.labels:
            try:
                trend = trends.read(tag)
            except SeveralSeriesError:
                raise
            except InputError:  # no one column holds the value
                return []
            if trend.name != tag:
                return []
            sample = next((reading.value for reading in trend if reading.problem is None), None)
            keys = source | {"where": dict(options.where) | {several.column: tag}}
            labels = (f"({trend.unit})",) if trend.unit else ()
            signals.append(Signal(tag, keys, sample, labels, Row(source, "column", tag), (prefix(source) + tag,)))
    return signals
