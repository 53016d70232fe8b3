"""The report's look-up pages: the whole ranking, the back-test, the data's faults, and the columns that were taken."""

import math
from collections import defaultdict

from edge_pf.offline.survey import words
from edge_pf.offline.survey.backtest import Use
from edge_pf.offline.survey.bearing import RISK_DAYS, TREND_DAYS
from edge_pf.offline.survey.data_faults import DataFault
from edge_pf.offline.survey.exports.turbines import in_natural_order
from edge_pf.offline.survey.findings import Findings
from edge_pf.offline.survey.report.bearing_page import badge, link
from edge_pf.offline.survey.report.markup import Markup, bullets, joined, note, table, tag
from edge_pf.offline.survey.tables import rows_of
from edge_pf.readers.taken import SPOKEN
from edge_pf.times import spoken_time


def ranking(findings: Findings) -> Markup:
    rows = []
    for rank, bearing in enumerate(findings.bearings, 1):
        cells = words.ranking_cells(rank, bearing)
        rows.append([*cells[:2], link(findings, bearing, bearing.column), badge(bearing), *cells[4:]])
    headings = [heading[0].upper() + heading[1:] for heading in words.RANKING_HEADINGS]
    return tag(
        "section",
        tag("h2", "All bearings, ranked"),
        note(
            f"Ranked by state, then by the risk of reaching the threshold in {RISK_DAYS} days, then by departure. "
            "Measured and expected are means of the last day with readings. "
            f"The trend is that of the departure over {TREND_DAYS} days. "
            "Neighbours: the last week, compared with the same bearing on the farm's other turbines. RUL: the median "
            "remaining useful life. * Far above its neighbours from the start."
        ),
        table(headings, rows, numbers=(0, 4, 5, 6, 9), texts=(1, 2)),
        id="ranking",
        class_="page dense",
    )


def backtest(findings: Findings) -> Markup:
    if findings.log is None:
        parts = [tag("h2", "Warning episodes"), tag("p", words.on_call_outs(findings)), _call_outs(findings)]
    else:
        parts = [
            tag("h2", "Back-test against the log"),
            tag("p", words.on_failures(findings), " ", words.on_window(findings)),
            _events(findings),
            tag("h3", "Call-outs"),
            tag("p", words.on_call_outs(findings), " ", words.call_out_caveats(findings)),
            _call_outs(findings),
            tag("h3", "By turbine and year"),
            _by_turbine(findings),
            _entries("Entries that match a bearing", [each for each in findings.backtest.entries if each.bearings]),
            _entries("Entries that match nothing", [each for each in findings.backtest.entries if not each.bearings]),
            note(f"Read from {findings.log.name}; ", "; ".join(findings.backtest.notes), "."),
        ]
    return tag("section", parts, id="backtest", class_="page dense")


def _events(findings: Findings) -> Markup:
    rows = []
    for event in findings.backtest.events:
        remarks = [f"then {words.day(each.entry.time_s)}: {each.entry.text}" for each in event.entries[1:]]
        first = ""
        if event.warnings:
            bearing, episode = event.warnings[0]
            first = joined(
                words.day(episode.start_s), f", {episode.kinds[0]} on ", link(findings, bearing, bearing.column)
            )
        said = "; ".join(remarks + event.remarks)
        rows.append([words.day(event.time_s), event.turbine, event.text, words.outcome(event), first, said])
    return table(("Logged", "Turbine", "Entry", "Outcome", "First warning", "Remarks"), rows, texts=(2, 4, 5))


def _call_outs(findings: Findings) -> Markup:
    rows = [
        [
            words.day(each.start_s),
            _end(each.end_s),
            each.turbine,
            joined(joined(link(findings, bearing, bearing.column), " ") for bearing, _ in each.warnings),
            ", ".join(dict.fromkeys(kind for _, episode in each.warnings for kind in episode.kinds)),
            each.remark,
        ]
        for each in findings.backtest.call_outs
    ]
    return table(("Raised", "Cleared", "Turbine", "Bearings", "Alarms", "Remarks"), rows, texts=(3, 4, 5))


def _by_turbine(findings: Findings) -> Markup:
    names = ("turbine", "year", "days", "caught", "missed", "call_outs")
    rows = [
        [*(str(row[name]) for name in names), "yes" if row["in_log"] else "no"] for row in rows_of(findings, "turbines")
    ]
    headings = ("Turbine", "Year", "Days with data", "Caught", "Missed", "Call-outs", "In the log")
    return table(headings, rows, numbers=range(1, 7))


def _entries(title: str, entries: list[Use]) -> Markup:
    rows = [
        [
            str(match.entry.line),
            words.day(match.entry.time_s),
            match.turbine or " ".join(match.entry.turbine_cells[:1]),
            ": ".join(filter(None, [match.entry.component, match.entry.text])),
            joined(use, (tag("span", f" Unclear: {caveat}.", class_="problem") for caveat in caveats)),
        ]
        for match, _, use, caveats in entries
    ]
    listing = table(("Line", "Date", "Turbine", "Entry", "Taken as"), rows, numbers=(0,), texts=(2, 3, 4))
    return joined(tag("h3", title), listing) if rows else Markup()


def data_faults(findings: Findings) -> Markup:
    rows = [
        [_hour(each.start_s), _hour(each.end_s), _where(each, findings), each.text] for each in findings.data_faults
    ]
    return tag(
        "section",
        tag("h2", "Sensor faults and data outages"),
        tag("p", words.on_data(findings) or "None was found."),
        table(("From (UTC)", "To", "Where", "What"), rows, texts=(2, 3)),
        id="faults",
        class_="page dense",
    )


def _where(fault: DataFault, findings: Findings) -> str:
    turbines = fault.turbines
    if fault.scope == "farm":
        sensors = f"{len(fault.bearings)} sensors on {len(turbines)} turbines"
        return joined(tag("strong", "Farm-wide"), f": {sensors}, {turbines[0]} to {turbines[-1]}")
    if len(fault.bearings) == sum(bearing.turbine == turbines[0] for bearing in findings.bearings) > 1:
        return f"{turbines[0]}: all bearings"
    return f"{turbines[0]}: {', '.join(bearing.column for bearing in fault.bearings)}"


def _hour(time_s: float) -> str:
    return "still open" if math.isinf(time_s) else spoken_time(time_s).removesuffix(" UTC")


def _end(time_s: float) -> str:
    return "still open" if math.isinf(time_s) else words.day(time_s)


def columns(findings: Findings) -> Markup:
    """Turbines whose columns were taken alike share a row."""
    alike, notes, left_out = defaultdict(list), defaultdict(list), defaultdict(list)
    for bearing in findings.bearings:
        taken = bearing.taken
        conditions = (taken.conditions[each].name if each in taken.conditions else words.NOTHING for each in SPOKEN)
        references = ", ".join(each.name for each in taken.references) or words.NOTHING
        quantity = f"{bearing.last.quantity}, {bearing.last.unit or 'no unit'}"
        alike[bearing.column, quantity, *conditions, references].append(bearing.turbine)
        for text in bearing.notes:
            notes[text].append(bearing.turbine)
    for name, why in findings.left_out.items():
        left_out[why].append(name)
    rows = [[*cells, _some(turbines)] for cells, turbines in sorted(alike.items())]
    lists = {
        "Could not be read": findings.problems,
        "Left out": [f"{', '.join(names)}: {why}." for why, names in left_out.items()],
        "Notes on reading": [f"{_some(turbines)}: {text}." for text, turbines in notes.items()],
    }
    return tag(
        "section",
        tag("h2", "The columns that were used"),
        tag("p", f"From {words.counted(len(findings.files), 'file')}. Change the choice with --include and --exclude."),
        table(("Bearing", "Taken as", "Speed", "Power", "Ambient", "References", "Turbines"), rows, texts=range(7)),
        (joined(tag("h3", title), bullets(items)) for title, items in lists.items() if items),
        id="columns",
        class_="page dense follows",
    )


def _some(turbines: list[str]) -> str:
    names = in_natural_order(list(set(turbines)))
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"
