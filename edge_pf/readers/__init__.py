"""Users' files, as they were saved, to readings and waveforms."""

from edge_pf.readers.columns import ColumnFollower, Row, column_names, read_columns
from edge_pf.readers.options import TableOptions
from edge_pf.readers.trend import Trend, open_trend, read_trend
from edge_pf.readers.trend_follower import TrendFollower
from edge_pf.readers.waveforms.formats import read_waveform

__all__ = [
    "ColumnFollower",
    "Row",
    "TableOptions",
    "Trend",
    "TrendFollower",
    "column_names",
    "open_trend",
    "read_columns",
    "read_trend",
    "read_waveform",
]
