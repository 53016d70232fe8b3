"""The manual agrees with the code."""

import re
from pathlib import Path

from edge_pf.generator import verdict
from edge_pf.hub.alarms import changes
from edge_pf.hub.notify import outages
from edge_pf.prognosis.policy.alarm_table import RULES
from edge_pf.wire.messages import EQUIPMENT_KINDS

ROOT = Path(__file__).parents[1]


def kinds_that_the_code_raises():
    of_generator = {*verdict.FAULTS, verdict.MISMATCH, verdict.STATOR_SHORT, verdict.SENSOR, verdict.SILENT}
    of_hub = {
        value for value in vars(changes).values() if isinstance(value, str) and re.fullmatch(r"gateway_\w+", value)
    }
    return {*RULES, *EQUIPMENT_KINDS, *of_generator, *of_hub, outages.KIND}


def test_every_alarm_kind_has_a_meaning_a_check_and_advice_for_a_false_alarm():
    page = (ROOT / "docs/alarms.md").read_text(encoding="utf-8")
    sections = re.findall(r"^### ([^:]+):(.*?)(?=^#|\Z)", page, re.MULTILINE | re.DOTALL)

    assert {kind for kinds, _ in sections for kind in re.findall(r"\w+", kinds)} == kinds_that_the_code_raises()
    for kinds, text in sections:
        assert re.findall(r"^- \*\*(.+?):\*\*", text, re.MULTILINE) == ["Meaning", "Check", "If false"], kinds


def prose_of(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_within_the_project_leads_to_a_file_and_a_heading():
    broken = []
    for page in (ROOT / "README.md", ROOT / "models/README.md", *(ROOT / "docs").glob("*.md")):
        for link in re.findall(r"\]\((?!https?:)(\S+?)\)", prose_of(page)):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {link}")

    assert broken == []
