"""Puts the report's pages together."""

from importlib import resources

from edge_pf.offline.survey import words
from edge_pf.offline.survey.findings import Findings
from edge_pf.offline.survey.report import details
from edge_pf.offline.survey.report.bearing_page import bearing_page, has_page
from edge_pf.offline.survey.report.first_page import first_page
from edge_pf.offline.survey.report.markup import Markup, tag
from edge_pf.version import VERSION

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
    f'<meta name="generator" content="edge-pf {VERSION}">'
)


def render(findings: Findings, title: str) -> str:
    style = Markup(resources.files(__package__).joinpath("static/report.css").read_text("utf-8"))
    paged = [bearing for bearing in findings.bearings if has_page(findings, bearing)]
    body = tag(
        "body",
        first_page(findings, title),
        (bearing_page(findings, bearing) for bearing in paged if bearing.is_of_concern),
        details.ranking(findings),
        details.backtest(findings),
        (bearing_page(findings, bearing) for bearing in paged if not bearing.is_of_concern),
        details.data_faults(findings),
        details.columns(findings),
    )
    head = tag("head", _HEAD, tag("title", f"{title}: {words.scope(findings)}"), tag("style", style))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"
