"""A user of each role."""

import time

from edge_pf.hub.accounts import passwords, users
from edge_pf.hub.accounts.roles import Role

PASSWORD = "for tests only, é"
STAFF = {"administrator": "chief", "operator": "day-shift", "viewer": "wall"}


def add_staff(database):
    password_hash = passwords.hashed(PASSWORD)
    with database.writing() as db:
        for role, name in STAFF.items():
            users.Roster(db, time.time(), "a test").add(name, Role.named(role), password_hash)
