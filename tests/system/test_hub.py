"""A real gateway, a mosquitto with its default settings, a real hub and a real browser."""

import pytest
from playwright.sync_api import expect

from tests.support.broker import Subscriber
from tests.support.browser import chromium, open_page
from tests.support.gateway import GatewayProcess, append_rows, assert_fits_schema, failing_bearing, write_config
from tests.support.hub import HubProcess
from tests.support.waiting import wait_until


@pytest.fixture
def hub(tmp_path, broker):
    with HubProcess(tmp_path, broker.port) as hub:
        yield hub


@pytest.fixture
def gateway(tmp_path, broker):
    with GatewayProcess(write_config(tmp_path, broker.options())) as gateway:
        yield gateway


def wait_until_sent(gateway, readings):
    gateway.wait_for_readings(readings, timeout_s=300)
    return gateway.wait_for(lambda status: status["queue_depth"] == 0, "an empty outbox")


def assert_complete(hub, status):
    everything = [(status["stream"], seq) for seq in range(1, status["last_seq"] + 1)]
    wait_until(lambda: len(hub.stored()) >= len(everything), "every message", timeout_s=180)
    assert hub.stored() == everything
    assert hub.get("/api/gaps") == []


def test_a_fault_goes_from_the_nacelle_to_the_page_and_is_acknowledged(tmp_path, hub, gateway):
    readings = failing_bearing(600)
    with chromium() as browser, open_page(browser, hub.url) as page:
        append_rows(tmp_path / "hss.csv", readings[:250])
        expect(page.locator("tbody tr")).to_contain_text("Healthy")
        expect(page.locator("h1")).to_have_text("Nothing needs a crew")

        append_rows(tmp_path / "hss.csv", readings[250:500])
        sent = wait_until_sent(gateway, 500)
        assert_complete(hub, sent)
        expect(page.locator("h1")).to_have_text("1 bearing needs a crew")
        page.locator("tbody a").click()
        expect(page.locator(".chart canvas")).to_be_visible()
        card = page.locator(".alarm", has_text="Short life")
        card.get_by_label("Note").fill("Crew booked for tomorrow")
        card.get_by_role("button", name="Acknowledge").click()
        expect(card.locator("blockquote")).to_contain_text("Crew booked for tomorrow")
        page.get_by_role("link", name="Fleet", exact=True).click()
        expect(page.locator("tbody tr")).to_contain_text("Short life · acknowledged")

        gateway.kill()
        expect(page.locator(".gateways.quiet")).to_contain_text("north / t07")
    notes = {alarm["kind"]: alarm["acknowledged"] for alarm in hub.get("/api/alarms")}
    assert notes["short_rul"]["note"] == "Crew booked for tomorrow"
    assert notes["onset"] is None


def test_a_hub_that_was_down_for_5000_messages_ends_up_complete(tmp_path, broker, hub, gateway):
    assert hub.stop() == 0
    append_rows(tmp_path / "hss.csv", failing_bearing(5000))
    sent = wait_until_sent(gateway, 5000)
    assert sent["last_seq"] > 5000
    with Subscriber(broker.options(), "edge-pf/v1/+/+/resent") as answers:
        hub.start()
        assert_complete(hub, sent)
        # The broker did lose them: most had to come again.
        wait_until(lambda: sum(len(answer["messages"]) for answer in answers.on("resent")) > 3900, "resent messages")
    assert "threshold" in [alarm["kind"] for alarm in hub.get("/api/alarms")]


@pytest.mark.parametrize("kills", [3, pytest.param(25, marks=pytest.mark.slow)])
def test_a_hub_killed_mid_stream_ends_up_complete(tmp_path, hub, gateway, kills):
    readings = failing_bearing(600 * kills)
    for start in range(0, len(readings), 600):
        before = len(hub.stored())
        append_rows(tmp_path / "hss.csv", readings[start : start + 600])
        wait_until(lambda before=before: len(hub.stored()) > before, "messages to flow")
        hub.kill()
        hub.start()
    assert_complete(hub, wait_until_sent(gateway, len(readings)))


@pytest.mark.slow
def test_a_gateway_that_loses_power_is_an_alarm_until_it_returns(hub, gateway):
    wait_until(lambda: hub.get("/api/gateways"), "the gateway's status")
    gateway.kill()
    [alarm] = wait_until(lambda: hub.get("/api/alarms"), "the alarm", timeout_s=120)
    message = {name: value for name, value in alarm.items() if name not in ("id", "acknowledged", "orphaned")}
    assert_fits_schema("edge-pf/v1/north/t07/gateway/alarm/gateway_silent", message)
    gateway.start()
    wait_until(lambda: not hub.get("/api/alarms"), "the alarm to clear")
