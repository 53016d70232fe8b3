"""Sessions and API tokens: random secrets that stand for a user, and that the hub can take back."""

import hashlib
import secrets

from edge_pf.errors import InputError
from edge_pf.hub.accounts.roles import Caller, Role
from edge_pf.hub.storage.fleet import Json
from edge_pf.hub.storage.sql import Connection
from edge_pf.times import DAY_S, HOUR_S, iso_time

# A shift for those who can change things. A viewer may be a screen on the control room's wall.
SESSION_S = {Role.VIEWER: 30 * DAY_S, Role.OPERATOR: 12 * HOUR_S, Role.ADMINISTRATOR: 12 * HOUR_S}
MOST_TOKENS_OF_A_USER = 100


def start_session(db: Connection, user: Caller, now_s: float) -> str:
    return _issue(db, user, None, now_s, SESSION_S[user.role])


def end_session(db: Connection, secret: str) -> None:
    db.execute("DELETE FROM credentials WHERE digest = ? AND label IS NULL", (_digest(secret),))


def end_sessions_of(db: Connection, user: Caller) -> None:
    db.execute("DELETE FROM credentials WHERE user_id = ? AND label IS NULL", (user.user_id,))


def make_token(db: Connection, user: Caller, label: str, role: Role, now_s: float, life_s: float | None) -> str:
    if not label.strip():
        raise InputError("give the token a label that says what it is for")
    if role > user.role:
        raise InputError(f"a token cannot have a higher role than yours, which is {user.role}")
    if len(tokens(db, now_s, user.user_id)) >= MOST_TOKENS_OF_A_USER:
        raise InputError(f"a user may have {MOST_TOKENS_OF_A_USER} tokens; revoke one first")
    return _issue(db, user._replace(role=role), label.strip(), now_s, life_s)


def tokens(db: Connection, now_s: float, user_id: int | None = None) -> list[Json]:
    """Returns the valid API tokens of one user, or of everyone."""
    rows = db.execute(
        """SELECT c.*, name, u.role AS user_role FROM credentials c JOIN users u ON u.id = user_id
           WHERE label IS NOT NULL AND user_id = coalesce(?, user_id) AND (expires_s IS NULL OR expires_s > ?)
           ORDER BY name, c.id""",
        (user_id, now_s),
    )
    return [
        {
            "id": row["id"],
            "user": row["name"],
            "label": row["label"],
            "role": str(_lesser(row["role"], row["user_role"])),
            "created": iso_time(int(row["created_s"])),
            "expires": row["expires_s"] and iso_time(int(row["expires_s"])),
        }
        for row in rows
    ]


def revoke(db: Connection, token_id: int) -> None:
    db.execute("DELETE FROM credentials WHERE id = ?", (token_id,))


def holder(db: Connection, secret: str, now_s: float) -> Caller | None:
    row = db.execute(
        """SELECT name, c.role, u.role AS user_role, user_id, label FROM credentials c JOIN users u ON u.id = user_id
           WHERE digest = ? AND (expires_s IS NULL OR expires_s > ?)""",
        (_digest(secret), now_s),
    ).fetchone()
    if row is None:
        return None
    role = _lesser(row["role"], row["user_role"])
    return Caller(row["name"], role, row["user_id"], has_session=row["label"] is None, token=row["label"])


def _issue(db: Connection, user: Caller, label: str | None, now_s: float, life_s: float | None) -> str:
    secret = f"epf_{secrets.token_urlsafe(32)}"
    db.execute("DELETE FROM credentials WHERE expires_s <= ?", (now_s,))
    db.execute(
        "INSERT INTO credentials (digest, user_id, label, role, created_s, expires_s) VALUES (?, ?, ?, ?, ?, ?)",
        (_digest(secret), user.user_id, label, str(user.role), now_s, life_s and now_s + life_s),
    )
    return secret


def _digest(secret: str) -> str:
    """Hashes a secret. A fast hash is enough for 256 random bits."""
    return hashlib.sha256(secret.encode()).hexdigest()


def _lesser(*role_names: str) -> Role:
    """Returns the lowest of these roles. So a token loses the rights that its user loses."""
    return min(map(Role.named, role_names))
