"""The Models page and "learn again" in a real browser, on a real hub with a real gateway."""

import pytest
from playwright.sync_api import expect

from tests.support.accounts import log_in, staffed_hub
from tests.support.broker import Subscriber
from tests.support.browser import chromium, open_page
from tests.support.commands import keys, model_file
from tests.support.gateway import GatewayProcess, append_rows, levels, write_config
from tests.support.hub import publish, status

pytestmark = pytest.mark.slow


@pytest.fixture
def page(tmp_path, broker):
    """An administrator's. Besides north/t07, the hub knows two gateways that take models and never answer."""
    flags, commands = keys(tmp_path)
    append_rows(tmp_path / "hss.csv", levels(0, 30) + levels(30, 30, value=9.0))
    with (
        staffed_hub(tmp_path, broker.port, *flags) as hub,
        GatewayProcess(write_config(tmp_path, broker.options(), **commands)),
        Subscriber(broker.options(), "unused") as client,
        chromium() as browser,
        open_page(browser, f"{hub.url}#/models") as page,
    ):
        publish(client, *(status(at, model="default-0", commands={"allow": ["model"]}) for at in ("a/t1", "a/t2")))
        log_in(page, "administrator")
        yield page


def press_and_accept(page, button):
    """Returns the question that it asked."""
    questions = []
    page.once("dialog", lambda dialog: (questions.append(dialog.message), dialog.accept()))
    button.click()
    return questions[0]


def test_only_a_tried_model_goes_to_the_rest_and_going_back_cancels_its_waiting_orders(page):
    def upload(name, content):
        page.get_by_label("ONNX file").set_input_files({"name": f"{name}.onnx", "mimeType": "", "buffer": content})
        page.get_by_role("button", name="Upload").click()

    def row(text):
        return page.locator("tr", has=page.get_by_role("rowheader", name=text))

    upload("ours", b"not a model")
    expect(page.locator(".failure")).to_be_visible()
    upload("ours", model_file())
    expect(row("ours-")).to_contain_text("Not tried yet")
    row("north/t07").get_by_role("checkbox").check()
    page.get_by_role("button", name="Send to those ticked").click()
    expect(row("north/t07").locator("td").first).to_contain_text("ours-")
    upload("newest", model_file("untried"))
    expect(row("newest-")).to_contain_text("Not tried yet")
    page.reload()

    question = press_and_accept(page, page.get_by_role("button", name="Send to the rest"))
    assert (question.startswith("Send ours-"), question.endswith(" to 2 other gateways?")) == (True, True)
    expect(row("ours-")).to_contain_text("On its way to 2")
    assert "2 waiting orders" in press_and_accept(page, page.get_by_role("button", name="Go back on all"))
    expect(row("a/t1")).to_contain_text("Cancelled")
    expect(row("north/t07").locator("td").first).to_contain_text("default-")


def test_learn_again_clears_the_alarms_and_records_no_replacement(page):
    page.goto(page.url.replace("#/models", "#/north/t07/hss"))
    expect(page.locator(".alarm").first).to_be_visible()
    card = page.locator(".card", has_text="Learn again…")
    card.get_by_text("Learn again…").click()
    assert "hss" in press_and_accept(page, card.get_by_role("button", name="Clear and learn"))
    expect(card).to_contain_text("Done")
    expect(page.locator(".alarm")).to_have_count(0)
    expect(card.locator(".history")).to_have_count(0)
