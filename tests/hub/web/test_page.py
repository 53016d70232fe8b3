"""The page in a real browser, on a real hub. Each test has a site of its own."""

import re

import pytest
from playwright.sync_api import expect

from edge_pf.cli.shared.flag_texts import FLAG_TEXTS
from tests.support.broker import Broker, Subscriber
from tests.support.browser import PHONE, open_page
from tests.support.hub import HubProcess, alarm, hurried, publish, report, resent, status
from tests.support.waiting import wait_until

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'
CELSIUS = {"quantity": "temperature", "unit": "°C"}
FAN, EXPECTED = 0x2E, 0x99  # the opacities of their colours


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
        expect(page.locator("h1")).to_have_text("1 bearing needs a crew at east")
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


def pixels(page, alpha):
    """How many of the trend's pixels have this opacity."""
    return page.evaluate(
        """(wanted) => {
            const canvas = document.querySelector(".chart canvas");
            const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            return data.filter((alpha, at) => at % 4 === 3 && alpha === wanted).length;
        }""",
        alpha,
    )


def test_the_chart_draws_a_fan_only_where_there_is_a_forecast(browser, farm):
    url, send = farm
    at = "fan/t1/hss"
    send(*(report(seq, at) for seq in range(1, 100)))
    with open_page(browser, f"{url}#/{at}") as page:
        expect(page.locator(".figures")).to_contain_text("No forecast")
        assert pixels(page, FAN) < 1_000
        send(report(100, at, health="degrading", rul_s={"p05": 20_000, "p50": 50_000, "p95": None}))
        expect(page.locator(".figures")).to_contain_text("at least 0.2 days")
        wait_until(lambda: pixels(page, FAN) > 20_000, "the fan")


def test_a_temperature_has_its_unit_and_what_was_expected_even_below_zero(browser, farm):
    url, send = farm
    at, flags = "cold/t1/heat", [*FLAG_TEXTS, "from_a_later_release"]
    levels = {"value": -2.5, "expected": -8.0, "estimate": -1.0, "threshold": 20.0, "departure": 5.5}
    send(*(report(seq, at, **CELSIUS, **levels, flags=flags) for seq in range(1, 20)))
    with open_page(browser, f"{url}#/{at}") as page:
        for words in ("Temperature-2.5 °C", "expected -8 °C", "at full load -1 °C, threshold 20 °C", "+5.5 °C"):
            expect(page.locator(".figures")).to_contain_text(words)
        expect(page.locator(".cautions li")).to_have_count(len(flags))
        expect(page.locator(".cautions li", has_text="Less certain")).to_have_text(
            "Less certain: from a later release."
        )
        expect(page.locator("h2").first).to_have_text("Temperature and forecast, °C")
        wait_until(lambda: pixels(page, EXPECTED) > 500, "the line of what was expected")


def test_a_rise_that_is_only_watched_has_no_remaining_life(browser, farm):
    url, send = farm
    at = "watch/t1/hss"
    send(report(1, at), report(2, at, rul_days=8, health="healthy", flags=["rise_unconfirmed"]))
    with open_page(browser, f"{url}#/?site=watch") as page:
        expect(page.locator(".verdict")).to_contain_text("A rise is being watched on watch / t1 / hss")
        expect(page.locator("tbody")).to_contain_text("Watching a rise")
        expect(page.locator("tbody")).not_to_contain_text("days")
        page.locator("tbody a").click()
        expect(page.locator(".figures")).to_contain_text("Watching a rise")
        expect(page.locator(".figures")).not_to_contain_text("days")
        expect(page.locator(".key")).not_to_contain_text("Forecast")


def test_a_defects_spectrum_has_its_lines_on_the_marked_orders_beside_the_healthy_one(browser, farm):
    url, send = farm
    at, noise = "lines/t1/hss", {"time": None, "rpm": 1500, "order_step": 0.04, "levels_db": [7] * 400}
    damaged = noise | {"order_step": 0.05, "levels_db": [40 if place == 144 else 7 for place in range(400)]}
    evidence = {"orders": {"outer": 3.6, "inner": 5.4}, "damaged": damaged, "sound": noise}
    send(report(1, at), alarm(2, at=at, kind="defect", defect="outer", evidence=evidence))
    send(alarm(3, at=at, evidence={"damaged": {"order_step": 1, "levels_db": "garbled"}}))
    with open_page(browser, f"{url}#/{at}") as page:
        expect(page.locator("figcaption")).to_contain_text(["Outer race defect", "When it was healthy"])
        first = page.locator("figure").first
        peak_x, _ = min(
            re.findall(r"L([\d.]+) ([\d.]+)", first.locator("path").get_attribute("d")), key=lambda xy: float(xy[1])
        )
        assert first.locator("text", has_text="×2").get_attribute("x") == f"{peak_x}%"
        expect(first.locator("text.part, text.shaft")).to_have_text(["shaft", "inner"])
        send(alarm(4, "cleared", at=at, kind="defect"))
        page.locator("summary", has_text="Evidence").click()
        expect(page.locator(".history figure").last).to_be_visible()


def test_neighbours_and_the_component_inform_and_leave_the_alarm_alone(browser, farm):
    url, send = farm
    at = "warm/t1/heat"
    send(status("warm/t1", components={"heat": "rear", "rms": "rear", "kurtosis": "rear"}))
    send(*(report(4, f"warm/t{number}/heat", **CELSIUS, departure=4 + number / 10) for number in range(1, 5)))
    send(report(1, "warm/t1/rms", departure=1.5), report(2, "warm/t1/kurtosis", departure=1.0), alarm(3, at=at))
    with open_page(browser, f"{url}#/{at}") as page:
        expect(page.locator("main")).to_contain_text("The whole site has moved together")
        expect(page.locator("path.other title")).to_have_text(["t2", "t3", "t4"])
        expect(page.locator("main")).to_contain_text("2 of its 3 channels agree: heat and rms have risen")
        expect(page.locator(".title .badge")).to_have_text("Warning")


def test_gaps_and_channels_without_reports_are_shown(browser, farm):
    url, send = farm
    send(status("gaps/t1", sent_seq=10), resent(at="gaps/t1", gone=[[1, 7]]))
    send(alarm(10, at="gaps/t1/generator", kind="rotor_short", text="Test the rotor."))
    with open_page(browser, f"{url}#/?site=gaps") as page:
        expect(page.locator(".verdict")).to_contain_text("gaps / t1 / generator: Test the rotor.")
        page.get_by_role("link", name="2 messages still to come, 7 messages lost").click()
        expect(page.locator(".facts")).to_contain_text("Lost7 messages")
        page.locator("tbody a").click()
        expect(page.locator("h1")).to_have_text("t1 / generator")
        expect(page.locator(".alarm")).to_contain_text("Rotor short")
        send(status("gaps/t2", channels=["dfig"], alarm_only=["dfig"]))
        page.goto(f"{url}#/?site=gaps")
        expect(page.locator("tbody tr", has_text="dfig")).to_contain_text(re.compile("Normal.*No fault found"))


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
        expect(page.locator("#problems")).to_contain_text("The hub does not answer. The data shown is from")
        expect(page.locator("#pulse")).to_have_text("Not live")


def test_a_level_that_is_not_growing_and_a_cooling_fault_are_no_all_clear(browser, farm):
    url, send = farm
    rul_s = {"p05": 40 * 86_400, "p50": None, "p95": None}
    send(report(1, "flat/t1/hss", health="degrading", rul_s=rul_s, flags=["not_growing", "reference_lost"]))
    send(report(1, "cooling/t1/hss", flags=["cooling"], **CELSIUS), alarm(2, at="cooling/t1/hss", kind="cooling"))
    with open_page(browser, f"{url}#/?site=flat") as page:
        expect(page.locator(".verdict.warning")).to_contain_text("high but not growing: threshold in 40 days")
        expect(page.locator("td.life")).to_contain_text("High, not growing")
        page.locator("tbody a").click()
        expect(page.locator(".figures")).to_contain_text("threshold in 40 days at the earliest")
        expect(page.locator(".figures")).not_to_contain_text("No date yet")
        expect(page.locator(".cautions")).to_contain_text("A reference temperature is missing or stuck")
        page.goto(f"{url}#/?site=cooling")
        expect(page.locator(".verdict.warning")).to_contain_text("Check cooling and lubrication")
        expect(page.locator("td.health")).to_have_text("Too warm")
        expect(page.locator("td.alarms")).to_contain_text("Cooling or lubrication")


def test_a_gateway_with_a_lasting_fault_is_no_all_clear(browser, tmp_path, broker, publisher):
    with HubProcess(tmp_path, broker.port, program=hurried()) as hub, open_page(browser, hub.url) as page:
        publish(publisher, report(1), status(problems=["cannot write the store"]))
        expect(page.locator("h1")).to_have_text("1 gateway has a fault")
        page.locator(".gateways.warning a").click()
        expect(page.locator(".alarm")).to_contain_text("cannot write the store")
        page.get_by_role("link", name="Alarms", exact=True).click()
        expect(page.locator(".alarm-list tbody a")).to_have_attribute("href", "#/north/t07")
        expect(page.get_by_text("Mark…")).to_have_count(0)  # the hub's own alarms take no mark
