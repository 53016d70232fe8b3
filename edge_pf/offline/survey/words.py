"""The findings in words, as the terminal and the report both give them."""

import math
from collections import Counter
from statistics import median

from edge_pf.figures import spoken_level
from edge_pf.offline.survey.backtest import Event
from edge_pf.offline.survey.bearing import STATES, Bearing
from edge_pf.offline.survey.data_faults import GAP
from edge_pf.offline.survey.findings import Findings
from edge_pf.times import DAY_S, YEAR_S, is_date, iso_time, spoken_duration, spoken_time

NOTHING = "-"
MOST_NAMED = 2  # bearings in one sentence
RANKING_HEADINGS = (
    *("#", "turbine", "column", "state", "measured", "expected", "departure"),
    *("since", "trend", "neighbours", "RUL", "last reading"),
)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def day(time_s: float | None) -> str:
    if time_s is None:
        return NOTHING
    return iso_time(time_s)[:10] if is_date(time_s) else spoken_time(time_s)


def level(bearing: Bearing, value: float | None) -> str:
    if value is None:
        return NOTHING
    number = f"{value:.1f}" if bearing.is_temperature else spoken_level(value)
    return f"{number} {bearing.last.unit or ''}".rstrip()


def difference(bearing: Bearing, value: float | None) -> str:
    """A departure as text: `+4.2 K`, or for a vibration `1.35 ×`."""
    if value is None:
        return NOTHING
    if not bearing.is_temperature:
        return f"{spoken_level(value)} ×"
    return f"{round(value, 1) + 0.0:+.1f} {'°F' if bearing.last.unit == '°F' else 'K'}"


def remaining_life(bearing: Bearing) -> str:
    if bearing.rul_s and bearing.rul_s.p50 is not None:
        return spoken_duration(bearing.rul_s.p50)
    if bearing.rul_s and bearing.rul_s.p05 is not None:
        return f"over {spoken_duration(bearing.rul_s.p05)}"
    return NOTHING


def ranking_cells(rank: int, bearing: Bearing) -> list[str]:
    """A bearing's cells under `RANKING_HEADINGS`."""
    return [
        str(rank),
        bearing.turbine,
        bearing.column,
        bearing.state + ("*" if bearing.stood_out_from_the_start else ""),
        level(bearing, bearing.measured),
        level(bearing, bearing.expected),
        difference(bearing, bearing.departure),
        day(bearing.since_s),
        bearing.direction or NOTHING,
        difference(bearing, bearing.now.difference if bearing.now else None),
        remaining_life(bearing),
        day(bearing.last.time_s),
    ]


def lead(duration_s: float) -> str:
    """A lead time as text, to a tenth of a day."""
    return f"{duration_s / DAY_S:.1f} days" if duration_s >= DAY_S else spoken_duration(duration_s)


def outcome(event: Event) -> str:
    return event.outcome if event.lead_s is None else f"caught {lead(event.lead_s)} before"


def scope(findings: Findings) -> str:
    bearings = findings.bearings
    first_s, last_s = min(each.first_s for each in bearings), max(each.last_s for each in bearings)
    return (
        f"{counted(len(bearings), 'bearing')} on {counted(len(findings.turbines), 'turbine')}, "
        f"{day(first_s)} to {day(last_s)}: {spoken_level(findings.turbine_years, 3)} turbine-years of data"
    )


def on_inspection(findings: Findings) -> str:
    bearings = findings.bearings
    if all(bearing.state == "learning" for bearing in bearings):
        return "No bearing can be judged yet: each record is too short to learn a baseline."
    warned = [bearing for bearing in bearings if bearing.open_alarms]
    high = [bearing for bearing in bearings if bearing.stood_out_from_the_start and not bearing.open_alarms]
    sentences = [f"{_having(warned)} an open warning." if warned else "No bearing has an open warning."]
    if len(warned) > MOST_NAMED:
        sentences.append(f"Start with {warned[0].name}.")
    if high:
        sentences.append(f"{_having(high)} been far above the neighbours from the start.")
    return " ".join(sentences)


def _having(bearings: list[Bearing]) -> str:
    if len(bearings) > MOST_NAMED:
        return f"{len(bearings):,} bearings have"
    return f"{listed([bearing.name for bearing in bearings])} {'has' if len(bearings) == 1 else 'have'}"


def on_states(findings: Findings) -> str:
    counts = Counter(bearing.state for bearing in findings.bearings)
    states = {"failed": "at the threshold", "cooling": "poorly cooled", "watched": "watched for an unconfirmed rise"}
    parts = [f"{counts[state]:,} {states.get(state, state)}" for state in STATES if counts[state]]
    return f"In all: {listed(parts)}."


def on_failures(findings: Findings) -> str:
    if findings.log is None:
        return "Not known: no maintenance log was given. Add one with --log."
    caught, missed, unseen = map(findings.backtest.with_outcome, ("caught", "missed", "no data"))
    rest = f" {counted(len(unseen), 'more falls', 'more fall')} outside the usable data." if unseen else ""
    if not (caught or missed):
        return "Not known: the log has no failure of these bearings in the time that the data covers."
    sentence = f"It caught {len(caught)} of {counted(len(caught) + len(missed), 'logged failure')}"
    leads_s = sorted(event.lead_s or 0.0 for event in caught)
    if len(leads_s) > 2:
        sentence += (
            f", {lead(leads_s[0])} to {lead(leads_s[-1])} before the log's entry (median {lead(median(leads_s))})"
        )
    elif leads_s:
        sentence += f", {' and '.join(map(lead, leads_s))} before the log's entry"
    return f"{sentence}.{rest}"


def on_call_outs(findings: Findings) -> str:
    call_outs, years = findings.backtest.call_outs, findings.turbine_years
    noun = "call-out" if findings.log else "warning episode"
    span = f"in {spoken_level(years, 3)} turbine-years"
    if not call_outs:
        return f"No {noun} {span}."
    return f"{counted(len(call_outs), noun)} {span}: {spoken_level(len(call_outs) / years, 2)} for each turbine-year."


def call_out_caveats(findings: Findings) -> str:
    """Why a call-out need not be false."""
    backtest = findings.backtest
    if findings.log is None:
        return "Without a log it is not known which warnings were true."
    logged = backtest.logged_turbines
    sentences = ["A call-out is a warning that no logged failure followed."]
    if still_open := sum(each.end_s == math.inf for each in backtest.call_outs):
        sentences.append(f"{counted(still_open, 'is', 'are')} still open, and may yet prove true.")
    if near := sum(bool(each.remark) for each in backtest.call_outs):
        sentences.append(f"{counted(near, 'is', 'are')} close to other logged work on the same part.")
    if unlogged := len(set(findings.turbines) - logged):
        sentences.append(f"The log has no entry for {unlogged} of the {len(findings.turbines)} turbines.")
        years = sum(len(findings.days_of(turbine)) for turbine in logged) * DAY_S / YEAR_S
        if years:
            own = counted(sum(each.turbine in logged for each in backtest.call_outs), "call-out")
            sentences.append(f"The turbines in the log had {own} in {spoken_level(years, 3)} turbine-years.")
    return " ".join(sentences)


def on_window(findings: Findings) -> str:
    return (
        "A warning counts if it was raised before the entry, on the same component, and was open in the "
        f"{findings.backtest.window_s / DAY_S:g} days before it."
    )


def on_data(findings: Findings) -> str:
    """A sentence on sensor faults and data outages; empty if there are none."""
    faults = findings.data_faults
    counts = {
        "farm-wide data outage": sum(fault.scope == "farm" for fault in faults),
        "sensor fault": sum(fault.scope != "farm" and fault.text != GAP for fault in faults),
        "gap": sum(fault.scope != "farm" and fault.text == GAP for fault in faults),
    }
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    return f"Not counted as warnings about bearings: {listed(parts)}." if parts else ""


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
