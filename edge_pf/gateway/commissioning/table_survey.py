"""The columns of numbers in a table."""

from itertools import islice

from edge_pf.gateway.commissioning.signals import Keys, Signal, named_signal
from edge_pf.gateway.config.section import Section
from edge_pf.readers import TableOptions, read_columns
from edge_pf.readers.columns import indicator_names

SAMPLE_ROWS = 100


def survey_table(section: Section, source: Keys, turbine: str | None) -> list[Signal]:
    path, options = source["path"], section.build(TableOptions)
    names = indicator_names(path, options)
    rows = [row.values for row in islice(read_columns(path, names, options), SAMPLE_ROWS)]
    samples = [next((value for value in values if value is not None), None) for values in zip(*rows, strict=True)]
    return [named_signal(source, name, sample) for name, sample in zip(names, samples, strict=True)]
