"""Whose history a store holds, and whether it is the original or a copy.

A copy would use numbers that the original has used since, so it begins a new stream. One that cannot be told from the
original, such as an image of the whole card put back into the same board, is caught by the hub from the runs' names.
"""

import logging
import sqlite3
from contextlib import suppress
from pathlib import Path

from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.store import Store

MARK_NAME = "original"
BOARD_SERIAL = Path("/sys/firmware/devicetree/base/serial-number")
_OWNER, _PLACE, _COPIED = "owner", "place", "copied"

log = logging.getLogger(__name__)


def claim(store: Store, name: str, renamed_from: str | None) -> None:
    """Prepares a newly opened store for the gateway of this name, SITE/TURBINE."""
    if not store.facts and not store.positions and (store.folder / MARK_NAME).exists():
        store.has_lost_states = True  # the folder has been used, so its store was deleted
    place = _place(store.folder) or store.facts.get(_PLACE, "")
    is_copy = (store.facts.get(_PLACE) or place) != place
    owner = store.facts.get(_OWNER, name)
    totals = store.outbox.totals()
    was_heard = totals.last_seq > totals.waiting + totals.dropped  # if not, the old name was only a typing mistake
    if owner not in (name, renamed_from) and (is_copy or was_heard or store.facts.get(_COPIED)):
        kept = store.start_empty(f"{owner.replace('/', '.')}.db")
        store.notice = (
            f"the store held the history of {owner}, so it was set aside as {kept} and the channels learn again"
        )
        log.warning("%s", store.notice)
    elif is_copy:
        store.begin_stream({_COPIED: "yes", _PLACE: place})
        log.warning("the store is a copy, or is in another board: a new stream begins, with what the channels learned")
    _record(store, {_PLACE: place})
    rename(store, name)


def why_not_rename(store: Store, name: str, renamed_from: str | None) -> str | None:
    """Returns why a running gateway may not take this name, or None. It may not if its store is another's copy."""
    owner = store.facts.get(_OWNER, name)
    if owner in (name, renamed_from) or not store.facts.get(_COPIED):
        return None
    return (
        f"the store is a copy of that of {owner}; restart to begin with an empty store as {name}, "
        f'or set renamed_from = "{owner}" if this is the same turbine'
    )


def rename(store: Store, name: str) -> None:
    if store.facts.get(_OWNER) != name:
        _record(store, {_OWNER: name} | ({_COPIED: ""} if _OWNER in store.facts else {}))


def _record(store: Store, facts: dict[str, str]) -> None:
    if not facts.items() <= store.facts.items():
        with suppress(sqlite3.Error, OSError):  # a full disk must not stop the start; the next one tries again
            store.commit(Changes(facts=facts))


def _place(folder: Path) -> str | None:
    """Returns a text that differs between the store and any copy of it.

    It holds the board's serial number and the time at which a marker file's inode last changed, which no tool can copy.
    """
    mark = folder / MARK_NAME
    try:
        if not mark.exists():
            mark.touch()
        board = BOARD_SERIAL.read_bytes().hex() if BOARD_SERIAL.exists() else ""
        return f"{board} {mark.stat().st_ctime_ns}"
    except OSError:
        return None
