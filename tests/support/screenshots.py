"""Retakes the pictures in docs/images/ from a simulated farm: `python -m tests.support.screenshots [FOLDER]`."""

import sys
from pathlib import Path

from playwright.sync_api import expect

from edge_pf.offline.demo.farm import DAYS, STEP_S, Farm, Turbine, Wear
from edge_pf.times import iso_time
from tests.support.browser import PHONE, chromium, open_page
from tests.support.waiting import wait_until

TURBINES = [
    Turbine("north", "t01"),
    Turbine("north", "t02", Wear("hss", onset_day=22, failure_day=63)),
    Turbine("north", "t03", Wear("gearbox", onset_day=20, failure_day=130)),
    Turbine("north", "t04", Wear("gen-temp", onset_day=35)),
    Turbine("south", "t12"),
]


def take(page, path):
    page.mouse.move(0, 0)
    page.screenshot(path=path)


def has_caught_up(page, farm):
    """Any one channel's last readings may be skipped, as taken at a standstill."""
    channels = page.request.get(f"{farm.page}api/fleet").json()["channels"]
    last = iso_time(farm.time_s(DAYS) - STEP_S)
    is_recent = all((channel["time"] or "") > iso_time(farm.time_s(DAYS - 3)) for channel in channels)
    return is_recent and len({channel["turbine"] for channel in channels if channel["time"] == last}) == len(TURBINES)


def main(folder):
    with Farm(TURBINES, "127.0.0.1:0") as farm, chromium() as browser:
        farm.advance_to(DAYS)
        with open_page(browser, farm.page, viewport={"width": 1280, "height": 690}) as page:
            wait_until(lambda: has_caught_up(page, farm), "the last readings", timeout_s=200)
            farm.cut_power(TURBINES[-1])
            expect(page.get_by_role("heading", name="Quiet gateways")).to_be_visible()
            take(page, folder / "fleet.png")
            page.set_viewport_size(PHONE)
            take(page, folder / "fleet-phone.png")
            page.set_viewport_size({"width": 1280, "height": 900})
            page.locator(".verdict a").click()
            onset = page.locator(".alarm", has_text="Degradation")
            onset.get_by_label("Note").fill("Regreased; replacement ordered.")
            onset.get_by_role("button", name="Acknowledge").click()
            expect(onset).to_contain_text("Acknowledged")
            take(page, folder / "channel.png")
            page.goto(f"{farm.page}#/north/t04/gen-temp")
            page.set_viewport_size({"width": 1280, "height": 1190})
            expect(page.get_by_role("heading", name="Departure from normal")).to_be_visible()
            take(page, folder / "temperature.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "docs/images"))
