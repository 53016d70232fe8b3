"""The report's first page: four questions and their answers."""

from edge_pf.offline.survey import words
from edge_pf.offline.survey.findings import Findings
from edge_pf.offline.survey.report.bearing_page import badge, has_page, link
from edge_pf.offline.survey.report.markup import Markup, joined, note, table, tag

FEWEST_BEARINGS, MOST_BEARINGS = 5, 8
MOST_EVENTS = 5
LONGEST_TEXT = 60


def first_page(findings: Findings, title: str) -> Markup:
    unread = words.counted(len(findings.problems), "file or column", "files or columns")
    return tag(
        "section",
        tag("h1", title),
        tag("p", words.scope(findings), class_="scope"),
        _question("Which bearings do we inspect first?", words.on_inspection(findings), _first_bearings(findings)),
        _question("Would it have caught our failures, and how early?", words.on_failures(findings), _events(findings)),
        _question(
            "How many false call-outs would it have caused?",
            words.on_call_outs(findings),
            note(words.call_out_caveats(findings)),
        ),
        _question("What do I attach to the work order?", *_attachments(findings)),
        tag(
            "footer",
            tag("a", f"{unread} could not be read. ", href="#columns", class_="problem") if findings.problems else "",
            words.on_data(findings),
            " The history was replayed through the monitor that runs in the nacelle, which never sees a later reading.",
        ),
        id="summary",
        class_="page",
    )


def _question(question: str, answer: str, details: Markup) -> Markup:
    return tag("div", tag("h2", question), tag("p", answer, class_="answer"), details, class_="question")


def _first_bearings(findings: Findings) -> Markup:
    """The table of the bearings of concern, and of the next in rank if those are few."""
    ranked = list(enumerate(findings.bearings, 1))
    concerns = [(rank, bearing) for rank, bearing in ranked if bearing.is_of_concern]
    others = [(rank, bearing) for rank, bearing in ranked if not bearing.is_of_concern]
    shown = sorted(
        (concerns + others)[: min(max(len(concerns), FEWEST_BEARINGS), MOST_BEARINGS)], key=lambda each: each[0]
    )
    rows = []
    for rank, bearing in shown:
        _, turbine, column, _, measured, expected, departure, since, trend, _, life, _ = words.ranking_cells(
            rank, bearing
        )
        name = link(findings, bearing, column)
        rows.append([str(rank), turbine, name, badge(bearing), measured, expected, departure, trend, since, life])
    headings = ("#", "Turbine", "Bearing", "State", "Measured", "Expected", "Departure", "Trend", "Since", "Life left")
    high = [
        f"{bearing.name} ({words.difference(bearing, bearing.at_start.difference)})"
        for _, bearing in shown
        if bearing.at_start and bearing.at_start.stands_out
    ]
    return joined(
        note("" if concerns else "These are furthest above their expected values, but need no visit."),
        table(headings, rows, numbers=(0, 4, 5, 6), texts=(1, 2)),
        note(
            f"* Far above its neighbours from the start, so the monitor learned that as normal: {', '.join(high)}. "
            if high
            else "",
            "Measured and expected are means of each record's last day; the departure compares them. ",
            words.on_states(findings),
            " See ",
            tag("a", "the full ranking", href="#ranking"),
            ".",
        ),
    )


def _events(findings: Findings) -> Markup:
    events = [event for event in findings.backtest.events if event.outcome != "no data"]
    if not events:
        return Markup()
    rows = [
        [
            words.day(event.time_s),
            event.turbine,
            _shortened(event.text),
            link(findings, event.warnings[0].bearing if event.warnings else event.bearings[0], words.outcome(event)),
        ]
        for event in events[-MOST_EVENTS:]
    ]
    more = f"These are the last {MOST_EVENTS}. " if len(events) > MOST_EVENTS else ""
    return joined(
        table(("Logged", "Turbine", "Entry", "Outcome"), rows, texts=(2,)),
        note(more, words.on_window(findings), " ", tag("a", "The back-test", href="#backtest"), " lists every entry."),
    )


def _attachments(findings: Findings) -> tuple[str, Markup]:
    visits = [bearing for bearing in findings.bearings if bearing.needs_a_visit]
    others = sum(has_page(findings, bearing) for bearing in findings.bearings) - len(visits)
    more = f"Pages also follow for {words.counted(others, 'bearing')} with a smaller or a past finding."
    if not visits:
        return "Nothing: no bearing needs a work order.", note(more if others else "")
    links = [link(findings, bearing, bearing.name) for bearing in visits[:MOST_BEARINGS]]
    rest = f" and {len(visits) - MOST_BEARINGS} more" if len(visits) > MOST_BEARINGS else ""
    pages = joined(links[0], (joined(", ", each) for each in links[1:]), rest)
    return "The bearing's own page, which prints on one sheet.", note(
        "It has the chart, the finding, what to check and the limits of the evidence: ",
        pages,
        ". ",
        more if others else "",
    )


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 1] + "…"
