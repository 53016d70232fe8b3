"""The roles. Each may do all that those before it may."""

from enum import IntEnum
from typing import NamedTuple, Self

from edge_pf.errors import InputError


class Role(IntEnum):
    ANYONE = 0  # has not logged in
    VIEWER = 1
    OPERATOR = 2
    ADMINISTRATOR = 3

    def __str__(self) -> str:
        return self.name.lower()

    @classmethod
    def named(cls, name: str) -> Self:
        if name not in ROLE_NAMES:
            raise InputError(f"the role must be one of {', '.join(ROLE_NAMES)}")
        return cls[name.upper()]


ROLE_NAMES = [str(role) for role in Role if role > Role.ANYONE]


class Caller(NamedTuple):
    """The sender of a request. One who is not a user has a name with a space, which no user can have."""

    name: str
    role: Role
    user_id: int | None = None
    has_session: bool = False
    token: str | None = None  # the label of the API token that they gave
