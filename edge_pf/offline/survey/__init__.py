"""A farm's export to a ranked, back-tested report.

    exports/ → judging → neighbours, data_faults, backtest (with log/) → findings → tables, report/

`run.py` drives these steps, and `survey` is its public function.
"""

from edge_pf.offline.survey.run import Survey, survey

__all__ = ["Survey", "survey"]
