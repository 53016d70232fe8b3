"""What a user may say about a survey. An ordinary export needs none of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from edge_pf.errors import require_positive, require_whole
from edge_pf.prognosis import Settings
from edge_pf.readers.files.table import FilePath
from edge_pf.readers.options import NO_OPTIONS, TableOptions

MOST_JOBS = 1024


@dataclass(frozen=True)
class SurveyOptions:
    """The options of a survey. Each field is a keyword of `survey`."""

    ignore: Sequence[FilePath] = ()  # files in the folders that are no exports
    include: Sequence[str] = ()  # patterns of columns to judge as well, such as "*_brg?"
    exclude: Sequence[str] = ()
    thresholds: Mapping[str, float | str] = field(default_factory=dict)  # by a pattern of columns; else derived
    units: Mapping[str, str] = field(default_factory=dict)  # by a pattern, or "" for all; °C makes it a temperature
    window_days: float = 60.0  # a warning catches an event if it is open in this time before it
    log_columns: Mapping[str, str] = field(default_factory=dict)  # by "turbine", "component", "date", "text" or "end"
    log_aliases: Mapping[str, str] = field(default_factory=dict)  # a text in the log, and its turbine or component
    log_date_order: str | None = None
    table: TableOptions = NO_OPTIONS
    settings: Settings = field(default_factory=Settings)  # the quantity and the unit are each column's own
    model: FilePath | None = None
    jobs: int | None = None  # processes; one for each core by default

    def __post_init__(self) -> None:
        for name in ("include", "exclude"):
            if isinstance(pattern := getattr(self, name), str):
                object.__setattr__(self, name, (pattern,))
        # These two refuse a wrong value.
        TableOptions(date_order=self.log_date_order)
        for unit in self.units.values():
            Settings(unit=unit)
        require_positive("window_days", self.window_days)
        if self.jobs is not None:
            require_whole("jobs", self.jobs, 1, MOST_JOBS)
