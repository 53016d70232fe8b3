"""The roles. Each may do all that those before it may."""

from enum import IntEnum


class Role(IntEnum):
    ANYONE = 0  # has not logged in
    VIEWER = 1
    OPERATOR = 2
    ADMINISTRATOR = 3

    def __str__(self) -> str:
        return self.name.lower()
