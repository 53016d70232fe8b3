"""The people who may log in. Once there are any, an administrator always remains, so a login stays required."""

import re
import unicodedata

from edge_pf.errors import InputError
from edge_pf.hub.accounts import attempts, audit, credentials
from edge_pf.hub.accounts.roles import Caller, Role
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import iso_time

_NAME = re.compile(r"\w[\w.@+-]{0,63}")


def plain_name(typed: str) -> str:
    """Returns a user's name without the capital and the space that a phone's keyboard adds."""
    return unicodedata.normalize("NFKC", typed).strip().lower()


def exist(db: Connection) -> bool:
    return db.execute("SELECT 1 FROM users LIMIT 1").fetchone() is not None


def listing(db: Connection) -> list[Json]:
    return [
        {"name": name, "role": role, "created": iso_time(int(created_s))}
        for name, role, created_s in db.execute("SELECT name, role, created_s FROM users ORDER BY name")
    ]


def find(db: Connection, name: str) -> tuple[Caller, str] | None:
    """The user and the hash of their password."""
    row = db.execute("SELECT * FROM users WHERE name = ?", (plain_name(name),)).fetchone()
    return None if row is None else (Caller(row["name"], Role.named(row["role"]), row["id"]), row["password_hash"])


class Roster:
    """Changes users on behalf of `who`, and lasts for one transaction."""

    def __init__(self, db: Connection, now_s: float, who: str, token: str | None = None) -> None:
        self._db, self._now_s, self._who, self._token = db, now_s, who, token

    def add(self, typed_name: str, role: Role, password_hash: str) -> None:
        name = plain_name(typed_name)
        if not _NAME.fullmatch(name):
            raise InputError("a user's name is 1 to 64 letters, digits or . _ - + @, and starts with a letter or digit")
        if find(self._db, name):
            raise InputError(f"there is already a user {name}")
        if role < Role.ADMINISTRATOR and not exist(self._db):
            raise InputError("the first user must have the role administrator")
        self._db.execute(
            "INSERT INTO users (name, role, password_hash, created_s) VALUES (?, ?, ?, ?)",
            (name, str(role), password_hash, self._now_s),
        )
        self._record("added a user", name, str(role))

    def set_role(self, name: str, role: Role) -> None:
        user = self._user(name)
        if role == user.role:
            return
        self._require_another_administrator(user)
        self._db.execute("UPDATE users SET role = ? WHERE id = ?", (str(role), user.user_id))
        credentials.end_sessions_of(self._db, user)
        self._record("changed a role", user.name, f"from {user.role} to {role}")

    def set_password(self, name: str, password_hash: str) -> None:
        user = self._user(name)
        self._db.execute("UPDATE users SET password_hash = ? WHERE id = ?", (password_hash, user.user_id))
        credentials.end_sessions_of(self._db, user)
        attempts.forgive(self._db, user.name)
        self._record("set a password", user.name)

    def remove(self, name: str) -> None:
        user = self._user(name)
        self._require_another_administrator(user)
        self._db.execute("DELETE FROM credentials WHERE user_id = ?", (user.user_id,))
        self._db.execute("DELETE FROM users WHERE id = ?", (user.user_id,))
        self._record("removed a user", user.name)

    def _user(self, name: str) -> Caller:
        found = find(self._db, name)
        if found is None:
            raise InputError(f"there is no user {name!r}")
        return found[0]

    def _require_another_administrator(self, user: Caller) -> None:
        query = "SELECT 1 FROM users WHERE role = ? AND id != ?"
        if not self._db.execute(query, (str(Role.ADMINISTRATOR), user.user_id)).fetchone():
            raise InputError(f"{user.name} is the only administrator; make another one first")

    def _record(self, action: str, name: str, detail: str = "") -> None:
        audit.record(self._db, self._now_s, self._who, action, name, detail, self._token)
