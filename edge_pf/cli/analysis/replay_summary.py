"""How a replay ended, in words."""

from collections import Counter
from pathlib import Path

from edge_pf.alarms import Alarm
from edge_pf.cli.shared.flag_texts import FLAG_TEXTS
from edge_pf.figures import spoken_level
from edge_pf.prognosis import Quantiles, Report
from edge_pf.times import spoken_duration, spoken_time

REASONS_SHOWN = 5
REASONS_COUNTED = 1000  # a reason may quote its cell, so there can be as many as rows


class Summary:
    def __init__(self) -> None:
        self.rows = self.skipped = self.ungated = 0
        self.reasons: Counter[str] = Counter()
        self.last: Report | None = None  # accepted
        self.alarms: list[Alarm] = []

    def add(self, report: Report, alarms: tuple[Alarm, ...]) -> None:
        self.rows += 1
        self.alarms += alarms
        if report.skipped is None:
            self.last = report
            self.ungated += "ungated" in report.flags
            return
        self.skipped += 1
        if len(self.reasons) < REASONS_COUNTED or report.skipped in self.reasons:
            self.reasons[report.skipped] += 1

    def why_skipped(self) -> list[str]:
        return [f"{count:,} × {reason}" for reason, count in self.reasons.most_common(REASONS_SHOWN)]

    def show(self, file: Path, last: Report, notes: list[str]) -> None:
        print(f"{file.name}: {self.rows:,} rows, {self.skipped:,} skipped", *self.why_skipped(), *notes, sep="\n  ")
        if self.ungated:
            print(f"{self.ungated:,} had no speed or power to gate by, and were used; see --rpm-column, --power-column")
        watched = ", with a rise being watched" if "rise_unconfirmed" in last.flags else ""
        print(f"\nAt {spoken_time(last.time_s or 0.0)}: {last.health}{watched}")
        print(*_level_lines(last), *_forecast_lines(last), sep="\n")
        if last.health == "learning" and last.quantity == "vibration" and last.rpm is None and last.power is None:
            print(
                "  note   with no speed or power, learning takes five running days; for a test rig, add --accelerated"
            )
        for flag in last.flags:
            print(f"  note   {FLAG_TEXTS[flag]}")
        print("\nAlarms:" if self.alarms else "\nNo alarms.")
        for alarm in self.alarms:
            state = alarm.severity if alarm.state == "raised" else "cleared"
            print(f"  {spoken_time(alarm.time_s)}  {state:<8}  {alarm.kind:<9}  {alarm.text}")


def _level_lines(report: Report) -> list[str]:
    if report.estimate is None or report.healthy_level is None:
        return []
    unit, levels = f" {report.unit}" if report.unit else "", (report.estimate, report.healthy_level)
    level, healthy = (spoken_level(each, 4) for each in levels)
    where = " near full load" if report.quantity == "temperature" else ""
    return [f"  level  {level}{unit}{where} (healthy {healthy}, threshold {report.threshold:g})"]


def _forecast_lines(report: Report) -> list[str]:
    if report.health == "failed":
        return ["  RUL    none: the threshold has been reached"]
    if "rise_unconfirmed" in report.flags:
        return ["  RUL    none until the rise is confirmed"]
    if "cooling" in report.flags:
        return ["  RUL    none: the heat does not come from the bearing"]
    if "not_growing" in report.flags:
        earliest_s = report.rul_s.p05 if report.rul_s else None
        earliest = f"; the end could come in {spoken_duration(earliest_s)} at the earliest" if earliest_s else ""
        return [f"  RUL    none: the level is high but not growing{earliest}"]
    if report.rul_s is None or report.operating_rul_s is None:
        return ["  RUL    no trend to forecast"]
    lines = [f"  RUL    {_spoken_range(report.rul_s)}"]
    if report.operating_rul_s != report.rul_s:
        lines.append(f"         {_spoken_range(report.operating_rul_s)} of operation")
    if report.expected_time_s is not None:
        lines.append(f"  due    {spoken_time(report.expected_time_s)}")
    risks = (f"{100 * probability:.0f} % within {spoken_duration(within_s)}" for within_s, probability in report.risks)
    return [*lines, f"  risk   {', '.join(risks)}"] if report.risks else lines


def _spoken_range(quantiles: Quantiles) -> str:
    low, middle, high = (None if value is None else spoken_duration(value) for value in quantiles)
    if middle:
        return f"{middle} (90 %: {low} to {high or 'decades'})"
    return f"no end in sight, though it may come in {low or 'decades'}"
