"""Planning and working from the page, in a real browser.

The tests share one hub, which is handed made-up messages. Each has a site of its own, and a new tab.
"""

import csv
import re
import socket
import time
from contextlib import ExitStack, closing

import pytest
from argon2 import PasswordHasher, profiles
from playwright.sync_api import expect

from edge_pf.hub.accounts import passwords
from edge_pf.hub.web.app import Backend, create_app
from edge_pf.hub.web.server import start_server
from edge_pf.times import DAY_S, iso_time
from tests.support.accounts import PASSWORD, STAFF, add_staff, log_in
from tests.support.browser import PHONE, open_page
from tests.support.hub import START_S, Desk, alarm, report, status

TABLET = {"width": 1024, "height": 768}


class Hub(Desk):
    def __init__(self, location):
        super().__init__(location)
        add_staff(self.database)
        self.app = create_app(Backend(self.database))
        with socket.create_server(("127.0.0.1", 0)) as listener:
            start_server(self.app, listener)
            self.url = f"http://127.0.0.1:{listener.getsockname()[1]}/"

    def client(self, name):
        client = self.app.test_client()
        client.post("/login", json={"name": name, "password": PASSWORD})
        return client

    def colleague(self, route, **body):
        assert self.client("chief").post(route, json=body).status_code < 300

    def alarm_id(self, site):
        return next(each["id"] for each in self.open_alarms() if each["site"] == site)


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passwords, "_hasher", PasswordHasher.from_parameters(profiles.CHEAPEST))
        hub = Hub(tmp_path_factory.mktemp("work") / "hub.db")
        with closing(hub.database):
            yield hub


@pytest.fixture
def visit(browser, hub):
    with ExitStack() as tabs:

        def visit(address, name=STAFF["operator"], **context):
            cookie = hub.client(name).get_cookie(f"edge-pf-{hub.database.hub_id}")
            state = {"cookies": [{"name": cookie.key, "value": cookie.value, "url": hub.url}]}
            page = tabs.enter_context(open_page(browser, f"{hub.url}#/{address}", storage_state=state, **context))
            expect(page.locator("#pulse")).to_have_text("Live")
            return page

        yield visit


def refresh(page):
    """As when its tab is shown again, so that the test need not wait for the page's timer."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def days_ago(days):
    return iso_time(int(time.time() - days * DAY_S))


def names(page):
    return page.locator("tbody th")


def downloaded(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return download.value.suggested_filename, list(csv.DictReader(file))


def answer(page, button, accept=True):
    """Presses the button, and returns the question that it asked."""
    questions = []
    page.once("dialog", lambda it: (questions.append(it.message), it.accept() if accept else it.dismiss()))
    page.get_by_role("button", name=button, exact=True).click()
    return questions[0]


def axis_days(chart):
    """The ends of its time axis, in days from the start of the made-up messages."""
    return [(float(chart.get_attribute(f"data-{end}")) - START_S) / DAY_S for end in ("from", "to")]


def test_a_planner_sorts_filters_and_downloads_on_a_phone(hub, visit):
    wide = {"p05": 2 * DAY_S, "p50": 100 * DAY_S, "p95": None}
    hub.receive(
        report(1, "plan/t1/hss", rul_days=10, time=days_ago(0)),
        report(1, "plan/t2/hss", rul_days=12, time=days_ago(20)),
        report(1, "plan/t3/hss", rul_days=70, time=days_ago(0)),
        report(1, "plan/t4/hss", health="degrading", rul_s=wide, time=days_ago(0)),
        report(1, "plan/t5/hss"),
    )
    page = visit("?site=plan", viewport=PHONE)
    expect(names(page)).to_contain_text(["t2", "t1", "t3", "t4", "t5"])
    expect(page.locator(".verdict")).to_contain_text("plan / t2 / hss is overdue")
    page.get_by_label("Order").select_option("risk_30_days")
    page.get_by_role("button", name="Warning").click()
    expect(page.locator("td.within-30")).to_have_text(["95 %", "95 %", "18 %", "4 %"])
    name, rows = downloaded(page, "Download the fleet")
    assert (name, [row["turbine"] for row in rows]) == (
        "fleet-plan-warning-by-risk_30_days.csv",
        ["t2", "t1", "t4", "t3"],
    )
    page.get_by_role("button", name="Warning").click()
    expect(names(page)).to_have_count(5)


def test_nothing_reads_as_an_all_clear_that_is_none(hub, visit):
    hub.receive(report(1, "clear/t01/hss", time=days_ago(40)), status("clear/t01", channels=["hss", "new"]))
    page = visit("?site=clear", viewport=TABLET)
    expect(page.locator(".verdict.info")).to_contain_text("1 channel has sent no report")
    expect(page.locator("td.state")).to_have_text(["No reports", "Normal"])
    for viewport in (PHONE, TABLET):
        page.set_viewport_size(viewport)
        expect(page.get_by_text("as of")).to_be_visible()
    hub.receive(report(1, "clear/t02/hss", defect="outer"), alarm(2, at="clear/t02/hss", severity="critical"))
    hub.receive(status("clear/t03", online=False))
    page.get_by_label("Find").fill("clear / t02")
    expect(page.locator("td.health")).to_have_text(["Defect foundOuter race"])
    page.get_by_label("Find").fill("no such turbine")
    expect(page.get_by_text("No channel matches the filter")).to_be_visible()
    expect(page.locator("h1")).to_have_text("1 bearing needs a crew at clear")


def test_the_chosen_site_and_the_rows_always_belong_together(hub, visit):
    hub.receive(report(1, "pick/t1/hss"), report(1, "pick2/t1/hss"))
    page = visit("?search=pick")
    for chosen, new in (("", "a-first"), ("pick", "a-second")):
        page.get_by_label("Site").select_option(chosen)
        hub.receive(report(1, f"{new}/t1/hss"))
        refresh(page)
        expect(page.locator("option", has_text=new)).to_have_count(1)
        expect(page.get_by_label("Site")).to_have_value(chosen)
    page.route("**/api/**", lambda request: request.abort())
    page.get_by_label("Site").select_option("pick2")
    expect(page.locator("#problems")).to_contain_text("Your selection cannot be shown")
    expect(names(page).first).to_be_hidden()
    expect(page.locator(".verdict")).to_be_hidden()


def test_back_keeps_the_scroll_position_and_the_fleet_link_the_filter(hub, visit):
    hub.receive(*(report(1, f"long/t{number:03}/hss") for number in range(110)))
    page = visit("?site=long")
    page.get_by_role("button", name="Show more").click()
    names(page).nth(105).scroll_into_view_if_needed()
    before = page.evaluate("scrollY")
    names(page).nth(105).locator("a").click()
    expect(page.locator("h1")).to_have_text("t105 / hss")
    page.go_back()
    expect(names(page).nth(105)).to_be_in_viewport()
    assert page.evaluate("scrollY") == before > 1000
    page.locator("#pages").get_by_role("link", name="Models").click()
    page.locator("#pages").get_by_role("link", name="Fleet").click()
    expect(page.get_by_label("Site")).to_have_value("long")


def test_alarms_are_filtered_acknowledged_together_and_downloaded(hub, visit):
    hub.receive(*(alarm(1, at=f"list/t{number}/hss") for number in (1, 2, 3)))
    hub.receive(alarm(200, at="list/t1/hss", kind="jump"), alarm(201, "cleared", at="list/t1/hss", kind="jump"))
    page = visit("alarms?site=list", viewport=PHONE)
    page.get_by_label("Tick all").check()
    page.get_by_label("Note").fill("WO 17")
    hub.receive(alarm(2, at="list/t3/hss", severity="critical"))
    refresh(page)
    expect(names(page).first).to_contain_text("critical")
    page.get_by_role("button", name="Acknowledge those ticked").click()
    expect(page.locator("blockquote")).to_contain_text(["WO 17", "WO 17"])
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.get_by_label("Acknowledged").select_option("no")
    expect(page.locator("tbody a")).to_have_text(["list / t3 / hss"])  # it had worsened since it was ticked
    page.get_by_label("State").select_option("all")
    page.get_by_label("From").fill("2026-01-02")
    expect(names(page)).to_have_text([re.compile("Sudden rise")])
    name, rows = downloaded(page, "Download these alarms")
    assert (name, [row["seq"] for row in rows]) == ("alarms-list-unacknowledged-from-2026-01-02.csv", ["201", "200"])


def test_a_turbines_charts_share_an_axis_zoom_together_and_mark_what_is_off_the_scale(hub, visit):
    spikes = {300: 30.0, 900: 30.0}
    hub.receive(*(report(seq, "zoom/t1/hss", value=spikes.get(seq, 2.0)) for seq in range(20, 1441, 20)))
    hub.receive(report(701, "zoom/t1/main"), report(721, "zoom/t1/main"), alarm(722, at="zoom/t1/main"))
    hub.colleague("/api/channels/zoom/t1/main/replaced", note="WO 12")
    page = visit("zoom/t1")
    charts = page.locator(".chart")
    expect(page.locator(".key")).to_contain_text("2 readings off the scale")
    expect(page.locator("[data-key=Replacements]")).to_contain_text("WO 12")
    assert axis_days(charts.first) == axis_days(charts.last) == pytest.approx([20 / 144, 10])
    assert page.evaluate(
        """() => {
            const canvas = document.querySelector(".chart canvas");
            const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, 30);
            return data.filter((_, at) => at % 4 === 0 && data[at] === 0x17 && data[at + 3] === 0xff).length > 40;
        }"""
    ), "two arrows, in the colour of text"
    box = charts.first.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.8, box["y"] + 50, steps=3)
    page.mouse.up()
    expect(page.locator(".key")).to_contain_text("1 reading off the scale")
    assert axis_days(charts.first) == axis_days(charts.last) == pytest.approx([5.07, 8.03], abs=0.05)
    page.get_by_role("link", name="hss", exact=True).click()
    expect(page.locator("h1")).to_have_text("t1 / hss")
    expect(page.get_by_label("From")).to_have_value("2026-01-06")
    page.get_by_label("From").fill("2026-01-08")
    page.get_by_label("To", exact=True).fill("2026-01-08")
    expect(page.locator(".chart")).to_have_attribute("data-to", re.compile(f"^{START_S + 8 * DAY_S - 1:.0f}"))
    name, rows = downloaded(page, "Download these reports")
    assert (name, len(rows)) == ("reports-zoom-t1-hss-from-2026-01-08-to-2026-01-08.csv", 7)


def test_the_axis_after_learn_spans_the_history_and_not_years_ahead(hub, visit):
    at = "learn/t1/hss"
    hub.receive(report(100, at, value=None, time=iso_time(START_S + 300 * DAY_S), rul_days=900))
    page = visit(at)
    expect(page.get_by_role("button", name="All")).to_have_attribute("aria-pressed", "true")
    assert axis_days(page.locator(".chart")) == pytest.approx([299, 330])
    hub.receive(*(report(seq, at, history=True, time=iso_time(START_S + seq * DAY_S)) for seq in range(1, 100)))
    refresh(page)
    expect(page.locator(".chart")).to_have_attribute("data-from", f"{START_S + DAY_S:.0f}")


def test_a_note_for_a_warning_does_not_acknowledge_the_critical_and_outlives_a_refusal(hub, visit):
    at = "note/t1/hss"
    hub.receive(report(1, at), alarm(2, at=at))
    page = visit(at)
    page.get_by_label("Note").fill("Can wait a month.")
    hub.receive(alarm(3, at=at, severity="critical"))
    refresh(page)
    expect(page.locator(".alarm.critical")).to_be_visible()
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".failure")).to_contain_text("now critical, has changed while you were typing")

    def after_a_colleague(request):
        hub.colleague(f"/api/alarms/{hub.alarm_id('note')}/acknowledge", note="Crew booked.")
        request.continue_()

    page.route("**/acknowledge", after_a_colleague)
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#unsaved")).to_contain_text("has been acknowledged in the meantime.Can wait a month.")
    page.get_by_role("button", name="Discard").click()
    expect(page.locator("#unsaved")).to_be_empty()


def test_a_mark_keeps_its_note_and_warns_before_it_replaces_a_colleagues(hub, visit):
    hub.receive(alarm(1, at="mark/t1/hss"))
    route = f"/api/alarms/{hub.alarm_id('mark')}/mark"
    hub.colleague(route, verdict="false", note="Loose sensor.")
    page = visit("alarms?site=mark")
    page.get_by_text("Change the mark").click()
    page.get_by_role("button", name="Confirmed").click()
    expect(page.locator("blockquote")).to_have_text(re.compile("Confirmed by day-shift.*Loose sensor."))
    page.get_by_text("Change the mark").click()
    page.get_by_label("What was found").fill("Mine.")
    hub.colleague(route, verdict="confirmed", note="Pitting.")
    refresh(page)
    expect(page.locator("blockquote")).to_contain_text("Pitting.")
    page.get_by_role("button", name="False alarm").click()
    expect(page.locator(".failure")).to_contain_text("Somebody else changed this mark")
    page.get_by_role("button", name="False alarm").click()
    expect(page.locator("blockquote")).to_contain_text("Mine.")


def test_a_note_outlives_a_failed_save_and_the_end_of_the_session(hub, visit):
    at = "save/t1/hss"
    hub.receive(report(1, at), alarm(2, at=at))
    page = visit(at)
    page.get_by_label("Note").fill("Half a no")
    page.route("**/api/**", lambda request: request.fulfill(status=502, body="<h1>Bad Gateway</h1>"))
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".outcome")).to_have_text("The hub does not answer (HTTP 502).")
    page.context.clear_cookies()
    page.unroute("**/api/**")
    refresh(page)
    expect(page.locator("h1")).to_have_text("Log in")
    log_in(page, "operator")
    expect(page.get_by_label("Note")).to_have_value("Half a no")


def test_a_replacement_is_asked_about_and_can_be_corrected_and_withdrawn(hub, visit):
    at = "swap/t1/hss"
    hub.receive(report(1, at))
    hub.colleague(f"/api/channels/{at}/replaced")
    hub.receive(report(2, at))
    page = visit(at)
    entries = page.locator("[data-key=Bearing] li")
    page.get_by_text("Bearing replaced…").click()
    assert "already recorded by chief" in answer(page, "Record", accept=False)
    page.get_by_label("When it last ran").fill(days_ago(-365)[:16])
    answer(page, "Record")
    expect(page.locator(".failure")).to_contain_text("in the future")
    page.get_by_text("Correct or withdraw…").click()
    page.get_by_label("It was damaged").check()
    page.get_by_role("button", name="Correct").click()
    expect(entries).to_have_text([re.compile("found damaged")])
    page.get_by_text("Correct or withdraw…").click()
    assert answer(page, "Withdraw") == "Withdraw this replacement?"
    expect(entries).to_have_count(0)


def test_a_password_is_typed_twice_and_a_demoted_user_keeps_the_menu(hub, visit):
    hub.colleague("/api/users", name="deputy", role="administrator", password=PASSWORD)
    page = visit("users", "deputy")
    new_user = page.locator(".card", has_text="New user")
    for label, text in {"Name": "typo", "Password": PASSWORD, "again": PASSWORD.upper()}.items():
        new_user.get_by_label(label).fill(text)
    new_user.get_by_role("button").click()
    expect(page.locator(".failure")).to_have_text("The two passwords differ.")
    hub.colleague("/api/users/deputy/role", role="viewer")
    refresh(page)
    expect(page.locator("h1")).to_have_text("Log in")
    log_in(page, "viewer")
    expect(page.locator("main")).to_contain_text("This needs the role administrator")
    expect(page.locator("#pages a").first).to_have_text("Fleet")


def test_an_error_keeps_the_hubs_reason_and_is_never_raw_json(hub, visit):
    page = visit("no/such/channel")
    expect(page.locator("main")).to_contain_text("This hub has no gateway no/such.")
    page.route("**/api/failures", lambda request: request.fulfill(status=503, json={"error": "the disk is full"}))
    page.get_by_role("link", name="Models").click()
    expect(page.locator("main")).to_contain_text("The disk is full.")
    page.goto(f"{hub.url}export/failures.zip?site=none")
    expect(page.locator("main p").first).to_have_text(re.compile("^No bearing with"))
    page.get_by_role("link", name="Back to the fleet").click()
    expect(page.locator(".verdict")).to_be_visible()
