"""Finds a field in a JSON message, and the fields around it that say whose value it is and how good."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

ITEM = "tag"  # in a neighbour's path, stands for the item of a list that holds the value
MOST_NEIGHBOURS = 200
DEEPEST = 8


class Holder(NamedTuple):
    """An object on the way to a field."""

    path: str  # with a final dot; empty for the message itself
    fields: dict[str, Any]
    is_item: bool  # of a list


@dataclass(frozen=True, slots=True)
class Found:
    value: Any
    path: str
    holders: tuple[Holder, ...]  # the nearest first
    message: Any

    def beside(self, field: str) -> "Found | None":
        """Another field of the same record: by its whole path, or else by its name in an object that holds this."""
        starts = [(each.fields, each.path, self.holders[n + 1 :], each.is_item) for n, each in enumerate(self.holders)]
        by_path = [start for start in starts if field.startswith(start[1])] + [(self.message, "", (), False)]
        for node, path, holders, is_item in by_path + starts:
            for value, whole, found_in in _walk(node, field.removeprefix(path), path, holders, is_item, picks=False):
                return Found(value, whole, found_in, self.message)
        return None

    def neighbours(self) -> dict[str, Any]:
        """The other plain values in and under its holders, by path, nearest first. Other lists hold other records."""
        found: dict[str, Any] = {}
        for path, fields, is_item in self.holders:
            for name, value in islice(leaves(fields, into_lists=False), MOST_NEIGHBOURS):
                if path + name != self.path:
                    found.setdefault(f"{path}{ITEM}.{name}" if is_item else path + name, value)
        return found


def parse_json(payload: bytes) -> Any:
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        raise ValueError("the message is not JSON") from None


def find(message: Any, field: str) -> Iterator[Found]:
    """The values at a path.

    `a.b` goes down through objects, whose keys may hold dots too. At a list it takes every item, and `a.0.b` one.
    """
    return (Found(*each, message) for each in _walk(message, field, "", (), is_item=False, picks=True))


def leaves(node: Any, *, into_lists: bool = True, depth: int = DEEPEST) -> Iterator[tuple[str, Any]]:
    """Each plain value, with the path that finds it."""
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, child in children:
        if not isinstance(child, dict | list):
            yield str(key), child
        elif depth and (into_lists or isinstance(child, dict)):
            for path, value in leaves(child, into_lists=into_lists, depth=depth - 1):
                yield f"{key}.{path}", value


def _walk(
    node: Any, rest: str, path: str, holders: tuple[Holder, ...], is_item: bool, picks: bool
) -> Iterator[tuple[Any, str, tuple[Holder, ...]]]:
    """Follows a path into a message. With `picks`, a list that has no number in the path gives each of its items."""
    steps: list[tuple[str, Any]] = []
    if isinstance(node, dict):
        holders = (Holder(path, node, is_item), *holders)
        keys = [rest[:end] for end in range(len(rest), 0, -1) if rest[end : end + 1] in ("", ".")]
        steps = [(key, node[key]) for key in keys if key in node]
    elif isinstance(node, list) and (number := re.match(r"-?[0-9]{1,9}(?=\.|$)", rest)):
        steps = [(number[0], node[int(number[0])])] if -len(node) <= int(number[0]) < len(node) else []
    elif isinstance(node, list) and picks:
        for item in node:
            if isinstance(item, dict):
                yield from _walk(item, rest, path, holders, True, picks)
    for key, child in steps:
        if key == rest:
            yield child, path + key, holders
            return
        if below := list(_walk(child, rest[len(key) + 1 :], f"{path}{key}.", holders, isinstance(node, list), picks)):
            yield from below
            return
