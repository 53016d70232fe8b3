import re

import pytest
from playwright.sync_api import expect

from edge_pf import survey
from tests.support.browser import PHONE, chromium, open_page
from tests.support.farms import save, save_log, turbine_rows

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    farm = {"T01": turbine_rows(50, onset_day=25), MARKUP: turbine_rows(50, seed=1)}
    save(folder / "farm.csv", [{"turbine": name} | row for name, rows in farm.items() for row in rows])
    log = save_log(
        folder / "log.csv", ("T01", 48.5, f"Generator bearing noisy {MARKUP}"), ("T09", 3.5, "Gearbox noise")
    )
    (folder / "report.html").write_text(survey(folder, log, jobs=1).html(), "utf-8")
    return (folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_offline_the_first_page_answers_the_four_questions_and_leads_to_the_work_order(browser, report):
    with open_page(browser, report, offline=True) as page:
        answers = [
            "T01 generator_de_c has an open warning.",
            "It caught 1 of 1 logged failure",
            "No call-out",
            "own page",
        ]
        expect(page.locator("#summary .answer")).to_contain_text(answers)
        page.locator("#summary").get_by_role("link", name="T01 generator_de_c").click()
        sheet = page.locator("#bearing-1")
        expect(sheet.locator("h2")).to_be_in_viewport()
        expect(sheet.locator("h3")).to_have_text(["What to check", "Limits of the evidence"])
        for drawn in ("path.measured", "path.expected", "rect.warning", "circle.mark"):
            expect(sheet.locator(f"svg {drawn}").first).to_be_visible()
        expect(page.locator("#backtest")).to_contain_text("no such turbine in the data")
        expect(page.locator("#ranking")).to_contain_text(MARKUP)
        expect(sheet).to_contain_text(MARKUP)
        expect(page.locator("img, script")).to_have_count(0)


def test_it_fits_a_phone_and_prints_each_part_on_one_sheet_of_a4(browser, report):
    with open_page(browser, report, offline=True, viewport=PHONE) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        pdf = page.pdf(prefer_css_page_size=True)
        assert len(re.findall(rb"/Type /Page\b", pdf)) == page.locator(".page:not(.follows)").count()
        sizes = {tuple(round(float(side)) for side in box) for box in re.findall(rb"MediaBox \[0 0 (\S+) (\S+)\]", pdf)}
        assert sizes == {(595, 842)}
