"""Passwords, hashed with Argon2id. Both functions are slow on purpose: call them outside a transaction."""

import secrets
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from edge_pf.errors import InputError

SHORTEST, LONGEST = 12, 256

_hasher = PasswordHasher()
_turns = threading.Semaphore(2)  # each hash takes 64 MiB


def hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise InputError(f"a password needs {SHORTEST} to {LONGEST} characters")
    with _turns:
        return _hasher.hash(_normal(password))


def matches(password_hash: str | None, password: str) -> bool:
    """Checks a password. It takes as long for an unknown user, so that the time does not reveal who exists."""
    known = password_hash or _hash_of_nobody()
    with _turns:
        try:
            return _hasher.verify(known, _normal(password))
        except VerificationError:
            return False


def _normal(password: str) -> str:
    """Normalises a password, since a phone and a desktop may encode an accented letter differently."""
    return unicodedata.normalize("NFKC", password)


@cache
def _hash_of_nobody() -> str:
    return hashed(secrets.token_hex())
