"""A bearing's page, to attach to a work order."""

from collections.abc import Iterator

from edge_pf.offline.survey import words
from edge_pf.offline.survey.backtest import Event
from edge_pf.offline.survey.bearing import Bearing
from edge_pf.offline.survey.findings import Findings
from edge_pf.offline.survey.report import finding
from edge_pf.offline.survey.report.chart import chart
from edge_pf.offline.survey.report.markup import Markup, bullets, joined, note, table, tag

MOST_ENTRIES = 8
MOST_WARNINGS = 4


def has_page(findings: Findings, bearing: Bearing) -> bool:
    """Whether the bearing gets a page: it is of concern, or once had a warning or a logged failure."""
    failed = (each for event in findings.backtest.events if event.outcome != "no data" for each in event.bearings)
    return bearing.is_of_concern or bool(bearing.episodes) or any(each is bearing for each in failed)


def link(findings: Findings, bearing: Bearing, text: str) -> str:
    return tag("a", text, href=f"#bearing-{_rank(findings, bearing)}") if has_page(findings, bearing) else text


def badge(bearing: Bearing) -> Markup:
    return tag(
        "span", bearing.state + ("*" if bearing.stood_out_from_the_start else ""), class_=f"state {bearing.state}"
    )


def bearing_page(findings: Findings, bearing: Bearing) -> Markup:
    rank, entries = _rank(findings, bearing), _entries(findings, bearing)
    purpose = "Past warnings and repairs"
    if bearing.is_of_concern:
        purpose = "For a work order" if bearing.needs_a_visit else "To watch"
    checks = joined(tag("h3", "What to check"), bullets(finding.checks(bearing))) if bearing.is_of_concern else ""
    files = bearing.files[0].name + (f" and {len(bearing.files) - 1} more" if len(bearing.files) > 1 else "")
    return tag(
        "section",
        tag("p", f"{purpose} · rank {rank} of {len(findings.bearings)}", class_="kicker"),
        tag("h2", f"{bearing.turbine} · {bearing.column} ", badge(bearing)),
        tag("p", finding.verdict(bearing), class_="answer"),
        tag("p", " ".join(finding.finding(bearing))),
        chart(bearing, [time_s for time_s, _ in entries]),
        table(("Date", "What", "Warnings and log entries"), _timeline(bearing, entries), texts=[2]),
        checks,
        tag("h3", "Limits of the evidence"),
        bullets(finding.limits(bearing)),
        note(f"From {files}, {words.day(bearing.first_s)} to {words.day(bearing.last_s)}; {bearing.taken}."),
        id=f"bearing-{rank}",
        class_="page bearing",
    )


def _rank(findings: Findings, bearing: Bearing) -> int:
    return next(rank for rank, each in enumerate(findings.bearings, 1) if each is bearing)


def _entries(findings: Findings, bearing: Bearing) -> list[tuple[float, str]]:
    """The latest ones in the record's time. Routine work gives way to the rest."""
    backtest = findings.backtest
    outcomes = {id(event.entries[0]): _outcome(event, bearing) for event in backtest.events}
    own = [
        (
            match.meaning.kind != "routine",
            time_s,
            (match.entry.text or match.entry.component) + outcomes.get(id(match), ""),
        )
        for match, bearings, _, _ in backtest.entries
        if any(each is bearing for each in bearings)
        and bearing.first_s <= (time_s := match.entry.time_s or 0.0) <= bearing.last_s + backtest.window_s
    ]
    return sorted((time_s, text) for _, time_s, text in sorted(own)[-MOST_ENTRIES:])


def _outcome(event: Event, bearing: Bearing) -> str:
    if event.warnings and (first := event.warnings[0].bearing) is not bearing:
        return f" ({words.outcome(event)}, by {first.column})"
    return f" ({words.outcome(event)})"


def _timeline(bearing: Bearing, entries: list[tuple[float, str]]) -> Iterator[list[str]]:
    """The rows of log entries and alarms. An episode shows its first alarm, and its first critical or its last."""
    lines = [(time_s, f"log entry {number}", text) for number, (time_s, text) in enumerate(entries, 1)]
    alarms = []
    for episode in bearing.episodes:
        cleared = "" if episode.is_open else f" Cleared on {words.day(episode.end_s)}."
        critical = [alarm for alarm in episode.alarms if alarm.severity == "critical"]
        firsts = list(dict.fromkeys([episode.alarms[0], critical[0] if critical else episode.alarms[-1]]))
        alarms += [(each.time_s, each.severity, each.text + (cleared if each is firsts[-1] else "")) for each in firsts]
    if earlier := alarms[:-MOST_WARNINGS]:
        lines.append((earlier[0][0], "earlier", f"{words.counted(len(earlier), 'more alarm')}, as the chart shows."))
    for time_s, kind, text in sorted(lines + alarms[-MOST_WARNINGS:]):
        yield [words.day(time_s), kind, text]
