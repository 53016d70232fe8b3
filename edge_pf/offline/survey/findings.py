"""The outcome of a survey."""

from dataclasses import dataclass
from pathlib import Path

from edge_pf.offline.survey.backtest import Backtest
from edge_pf.offline.survey.bearing import Bearing
from edge_pf.offline.survey.data_faults import DataFault
from edge_pf.offline.survey.exports.turbines import in_natural_order
from edge_pf.times import DAY_S, YEAR_S


@dataclass
class Findings:
    bearings: list[Bearing]  # the most urgent first
    backtest: Backtest  # without a log it has no events, and every episode is among its call-outs
    log: Path | None
    data_faults: list[DataFault]
    files: list[Path]
    left_out: dict[str, str]  # why, for each signal that was not used
    problems: list[str]  # files and columns that could not be read

    @property
    def turbines(self) -> list[str]:
        return in_natural_order(list({bearing.turbine for bearing in self.bearings}))

    def days_of(self, turbine: str) -> set[int]:
        """The days since 1970 on which it has data."""
        return set().union(*(bearing.days for bearing in self.bearings if bearing.turbine == turbine))

    @property
    def turbine_years(self) -> float:
        return sum(len(self.days_of(turbine)) for turbine in self.turbines) * DAY_S / YEAR_S
