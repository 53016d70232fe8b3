"""A user of each role, a hub that has them, and their way in through the page."""

import time
from contextlib import closing

from playwright.sync_api import expect

from edge_pf.hub.accounts import passwords, users
from edge_pf.hub.accounts.roles import Role
from edge_pf.hub.storage.database import Database
from tests.support.hub import HubProcess

PASSWORD = "for tests only, é"
SHARED_TOKEN = "0123456789abcdef"
STAFF = {"administrator": "chief", "operator": "day-shift", "viewer": "wall"}


def add_staff(database):
    password_hash = passwords.hashed(PASSWORD)
    with database.writing() as db:
        for role, name in STAFF.items():
            users.Roster(db, time.time(), "a test").add(name, Role.named(role), password_hash)


def staffed_hub(folder, broker_port, *flags):
    """Has a shared token too, which its `fetch` gives."""
    (folder / "token").write_text(SHARED_TOKEN)
    hub = HubProcess(folder, broker_port, "--token-file", folder / "token", *flags, token=SHARED_TOKEN)
    with closing(Database(hub.db)) as database:
        add_staff(database)
    return hub


def log_in(page, role):
    page.get_by_label("Name").fill(STAFF[role])
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    expect(page.locator("h1", has_text="Log in")).to_have_count(0)
