"""Logging in, each role's limits, and closing the loop: in a real browser, on a real hub with a real gateway."""

from functools import partial
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tests.support.accounts import PASSWORD, SHARED_TOKEN, log_in, staffed_hub
from tests.support.broker import Broker, Subscriber
from tests.support.browser import PHONE, open_page
from tests.support.commands import keys, model_file
from tests.support.gateway import GatewayProcess, append_rows, levels, write_config
from tests.support.hub import alarm, publish, report
from tests.support.recipients import web_server


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    with Broker(folder) as broker, Subscriber(broker.options(), "unused") as client, web_server() as chat:
        routes = folder / "notify.toml"
        routes.write_text(
            f"""page_url = "https://hub.example.com"
            route.crew = {{ url = "json://127.0.0.1:{chat.server_port}/", sites = ["elsewhere"] }}"""
        )
        hub_flags, commands = keys(folder)
        append_rows(folder / "hss.csv", levels(0, 30) + levels(30, 30, value=9.0))
        with (
            GatewayProcess(write_config(folder, broker.options(), **commands)) as gateway,
            staffed_hub(folder, broker.port, "--notify-file", routes, *hub_flags) as hub,
        ):
            yield SimpleNamespace(url=hub.url, chat=chat, gateway=gateway, send=partial(publish, client))


def menu(page):
    return page.locator("#pages a")


def test_a_link_leads_through_the_login_and_a_viewer_can_only_look(browser, farm):
    at = "view/t1/hss"
    farm.send(report(1, at), alarm(2, at=at))
    with open_page(browser, f"{farm.url}#/{at}") as page:
        page.get_by_label("Name").fill("wall")
        page.get_by_label("Password").fill("wrong")
        page.get_by_label("Password").press("Enter")
        expect(page.locator(".failure")).to_have_text("The name or the password is wrong.")
        log_in(page, "viewer")
        expect(page.locator(".alarm")).to_contain_text("Inspect the bearing.")
        expect(menu(page)).to_have_text(["Fleet", "Alarms", "False alarms", "Models", "wall"])
        assert page.locator("main form").count() == 0
        [open_alarm] = page.request.get(f"{farm.url}api/alarms?site=view").json()
        assert (
            page.request.post(f"{farm.url}api/alarms/{open_alarm['id']}/acknowledge", data={"note": ""}).status == 403
        )
        menu(page).last.click()
        page.get_by_role("button", name="Log out").click()
        expect(page.locator("h1")).to_have_text("Log in")


def test_an_operator_marks_an_alarm_and_tests_a_route_but_manages_nobody(browser, farm):
    at = "mark/t1/hss"
    farm.send(report(1, at), alarm(2, at=at))
    with open_page(browser, f"{farm.url}#/{at}") as page:
        log_in(page, "operator")
        page.get_by_text("Mark as confirmed or false").click()
        page.get_by_label("What was found").fill("A loose sensor.")
        page.get_by_label("What was found").press("Enter")  # must not choose a verdict
        page.get_by_role("button", name="False alarm").click()
        expect(page.locator(".alarm blockquote")).to_contain_text("Marked as a false alarm by day-shift")
        expect(menu(page)).to_have_text(["Fleet", "Alarms", "False alarms", "Models", "Notifications", "day-shift"])
        page.get_by_role("link", name="Notifications").click()
        page.get_by_role("button", name="Send a test").click()
        expect(page.locator(".success")).to_contain_text("Accepted")
        assert "day-shift" in farm.chat.posts[-1]["message"]
        farm.chat.answer = lambda _: 500
        page.get_by_role("button", name="Send a test").click()
        expect(page.locator(".failure")).to_be_visible()
        page.reload()
        expect(page.locator("tbody small", has_text="Test on")).to_contain_text("HTTP status 500")
        expect(page.get_by_text("The route crew names the site elsewhere")).to_be_visible()
        page.goto(f"{farm.url}#/users")
        expect(page.locator("main")).to_contain_text("This needs the role administrator")


def test_bearing_replaced_resets_the_channel_on_its_gateway(browser, farm):
    with open_page(browser, f"{farm.url}#/north/t07/hss") as page:
        log_in(page, "operator")
        expect(page.locator(".figures")).to_contain_text("At threshold")
        worst = page.locator(".alarm", has_text="Threshold reached")
        worst.get_by_text("Mark as confirmed or false").click()
        worst.get_by_role("button", name="Confirmed").click()
        page.get_by_text("Bearing replaced…").click()
        expect(page.get_by_label("found damaged")).to_be_checked()
        page.get_by_label("What was done").fill("WO 17")
        page.once("dialog", lambda question: question.accept())
        page.get_by_role("button", name="Record and reset").click()
        for words in ("Replaced, found damaged", "Recorded by day-shift", "WO 17", "Reset: Done"):
            expect(page.locator("[data-key=Bearing]")).to_contain_text(words)
        expect(page.locator(".figures")).to_contain_text("Learning")
        expect(page.locator(".alarm")).to_have_count(0)
        page.get_by_role("link", name="Models").click()
        expect(page.get_by_role("link", name="Download", exact=True)).to_be_visible()
        assert page.locator("main form").count() == 0


@pytest.mark.slow
def test_an_administrator_uploads_a_model_sends_it_and_goes_back(browser, farm):
    def upload(content):
        page.get_by_label("ONNX file").set_input_files({"name": "ours.onnx", "mimeType": "", "buffer": content})
        page.get_by_role("button", name="Upload").click()

    def order(button, model):
        page.get_by_role("button", name=button).click()
        expect(row.locator("td").first).to_contain_text(model)
        expect(row).to_contain_text("Done")
        assert farm.gateway.status()["model"].startswith(model)

    with open_page(browser, f"{farm.url}#/models") as page:
        log_in(page, "administrator")
        upload(b"not a model")
        expect(page.locator(".failure")).to_be_visible()
        upload(model_file())
        expect(page.locator(".success")).to_be_visible()
        row = page.locator("tr", has_text="north/t07")
        row.get_by_role("checkbox").check()
        order("Send to those ticked", "ours")
        page.once("dialog", lambda question: question.accept())
        order("Go back on all", "default")


def test_an_administrator_adds_a_user_and_makes_and_revokes_a_token_on_a_phone(browser, farm):
    with open_page(browser, f"{farm.url}#/users", viewport=PHONE) as page:
        log_in(page, "administrator")
        new_user = page.locator(".card", has_text="New user")
        new_user.get_by_label("Name").fill("night-shift")
        new_user.get_by_label("Password").fill(PASSWORD)
        new_user.get_by_label("again").fill(PASSWORD)
        new_user.get_by_label("Role").select_option("operator")
        new_user.get_by_role("button").click()
        expect(page.locator("tr", has_text="night-shift").locator("td").first).to_have_text("operator")
        menu(page).last.click()
        page.get_by_label("What it is for").fill("metrics")
        page.get_by_role("button", name="Make token").click()
        bearer = {"Authorization": f"Bearer {page.locator('.secret').inner_text()}"}
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        with browser.new_context() as script:
            assert script.request.get(f"{farm.url}metrics", headers=bearer).status == 200
            page.once("dialog", lambda question: question.accept())
            page.get_by_role("button", name="Revoke").click()
            expect(page.locator("tbody tr")).to_have_count(0)
            expect(page.locator(".secret")).to_have_count(0)
            assert script.request.get(f"{farm.url}metrics", headers=bearer).status == 401
        page.get_by_role("link", name="Audit").click()
        expect(page.locator("tbody tr")).to_contain_text(
            ["Revoked a token", "Made a token", "Added a user: night-shift"]
        )


def test_the_shared_token_still_opens_the_page(browser, farm):
    login = {"username": "anyone", "password": SHARED_TOKEN}
    with open_page(browser, f"{farm.url}#/false-alarms", http_credentials=login) as page:
        page.get_by_role("link", name="Use the shared token").click()
        expect(page.locator("h1")).to_have_text("False alarms")
        expect(menu(page).last).to_have_text("Log in")
