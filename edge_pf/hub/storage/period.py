"""A stretch of time that a chart, a list or a download is limited to."""

import math
from typing import NamedTuple


class Period(NamedTuple):
    """A time span that includes both ends. By default it is all time."""

    from_s: float = -math.inf
    to_s: float = math.inf
