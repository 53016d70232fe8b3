"""The page in a real browser, on a real hub. Each test has a site of its own."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.broker import Broker, Subscriber
from tests.support.browser import PHONE, chromium, open_page
from tests.support.hub import HubProcess, alarm, publish, report, resent, status
from tests.support.waiting import wait_until

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    """The hub's address, and a function that publishes messages and waits until the hub has them."""
    folder = tmp_path_factory.mktemp("page")
    with (
        Broker(folder) as broker,
        Subscriber(broker.options(), "unused") as client,
        HubProcess(folder, broker.port) as hub,
    ):

        def send(*messages):
            seq = len(hub.stored()) + 1
            publish(client, *messages, report(seq, "marker/t0/hss", stream="marker"))
            wait_until(lambda: ("marker", seq) in hub.stored(), "the hub to store them")

        yield hub.url, send


def test_the_fleet_names_the_worst_bearing_first_and_follows_changes(browser, farm):
    url, send = farm
    send(report(1, "east/t1/hss"), report(1, "east/t2/hss", rul_days=40), report(1, "west/t1/hss", rul_days=50))
    with open_page(browser, url) as page:
        page.get_by_label("Site").select_option("east")
        expect(page.locator("tbody th")).to_have_text(["east / t2 / hss", "east / t1 / hss"])
        send(report(2, "east/t1/hss", rul_days=4, defect="outer"), alarm(3, at="east/t1/hss", severity="critical"))
        send(status("east/t2", online=False))
        expect(page.locator("h1")).to_have_text("1 bearing needs a crew")
        for words in ("Critical", "4.0 days", "2.0 to 8.0 days", "5 Jan", "Degrading", "Outer race", "s ago"):
            expect(page.locator("tbody tr").first).to_contain_text(words)
        expect(page.locator(".gateways.quiet")).to_contain_text("east / t2")
        page.get_by_label("Find").fill("t2")
        expect(page.locator("tbody th")).to_have_text(["east / t2 / hss"])
        page.reload()
        expect(page.get_by_label("Site")).to_have_value("east")


def test_markup_stays_text_and_a_note_survives_updates_while_it_is_typed(browser, farm):
    url, send = farm
    at = "text/t1/hss"
    send(status("text/t1", model=MARKUP, problems=[MARKUP]), report(1, at, defect=MARKUP), alarm(2, at=at, text=MARKUP))
    with open_page(browser, f"{url}#/{at}") as page:
        note = page.locator(".alarm", has_text="Degradation").get_by_label("Note")
        note.fill(MARKUP)
        send(alarm(3, at=at, kind="jump", severity="critical"))
        expect(page.locator(".alarm")).to_have_count(2)
        expect(note).to_be_focused()
        note.press("Enter")
        expect(page.locator(".alarm blockquote")).to_contain_text(MARKUP)
        expect(page.locator(".alarm > p").last).to_have_text(MARKUP)
        assert page.locator("main img, main b").count() == 0


def test_the_chart_draws_a_fan_only_where_there_is_a_forecast(browser, farm):
    url, send = farm
    at = "fan/t1/hss"
    fan_pixels = """() => {
        const canvas = document.querySelector(".chart canvas");
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((alpha, at) => at % 4 === 3 && alpha === 0x2e && data[at - 1] > 2 * data[at - 3]).length;
    }"""
    send(*(report(seq, at) for seq in range(1, 100)))
    with open_page(browser, f"{url}#/{at}") as page:
        expect(page.locator(".figures")).to_contain_text("No forecast")
        assert page.evaluate(fan_pixels) < 1_000
        send(report(100, at, health="degrading", rul_s={"p05": 20_000, "p50": 50_000, "p95": None}))
        expect(page.locator(".figures")).to_contain_text("at least 0.2 days")
        wait_until(lambda: page.evaluate(fan_pixels) > 20_000, "the fan")


def test_gaps_and_channels_without_reports_are_shown(browser, farm):
    url, send = farm
    send(status("gaps/t1", sent_seq=10), resent(at="gaps/t1", gone=[[1, 7]]))
    send(alarm(10, at="gaps/t1/generator", kind="rotor_short", text="Test the rotor."))
    with open_page(browser, f"{url}#/?site=gaps") as page:
        expect(page.locator(".verdict")).to_contain_text("gaps / t1 / generator: Test the rotor.")
        page.get_by_role("link", name="2 messages still to come, 7 messages lost").click()
        expect(page.locator(".facts")).to_contain_text("Lost for good7 messages")
        page.locator("tbody a").click()
        expect(page.locator("h1")).to_have_text("t1 / generator")
        expect(page.locator(".alarm")).to_contain_text("Rotor short")


@pytest.mark.parametrize("depth", [0, 2, 3])
def test_nothing_is_wider_than_a_phone(browser, farm, depth):
    url, send = farm
    names = ["ø" + "W" * 60] * 3
    at = "/".join(names)
    send(report(1, at, rul_days=400, defect="ball"), alarm(2, at=at, severity="critical", text="W" * 300))
    send(status("/".join(names[:2]), online=False, model="W" * 99))
    with open_page(browser, f"{url}#/{'/'.join(names[:depth])}", viewport=PHONE) as page:
        expect(page.locator("main")).to_contain_text("400 days")
        edges = page.locator("main *").evaluate_all("(all) => all.map((one) => one.getBoundingClientRect().right)")
        assert max(edges) <= PHONE["width"]


def test_the_page_logs_in_and_says_when_it_is_no_longer_live(browser, tmp_path, broker):
    token = "0123456789abcdef"
    (tmp_path / "token").write_text(token)
    with (
        HubProcess(tmp_path, broker.port, "--token-file", tmp_path / "token", token=token) as hub,
        open_page(browser, hub.url, http_credentials={"username": "anyone", "password": token}) as page,
    ):
        expect(page.locator("h1")).to_have_text("No channels yet")
        expect(page.locator("#pulse")).to_have_text("Live")
        broker.kill()
        expect(page.locator("#problems")).to_contain_text(re.compile("not receiving.*broker"))
        hub.kill()
        expect(page.locator("#problems")).to_contain_text("The hub does not answer. This is how things stood on")
        expect(page.locator("#pulse")).to_have_text("Not live")
