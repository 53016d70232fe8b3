import random
import sqlite3
from contextlib import closing

import pytest

from edge_pf.gateway.store import salvage
from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.outbox import Capacity
from edge_pf.gateway.store.store import PAGE_BYTES, Store
from edge_pf.wire.messages import encode

ROOMY = Capacity(10**8, 10**8)
ALARM = ("hss", "onset", encode({"kind": "onset", "state": "raised", "severity": "warning"}))
REPORTS = [("hss", "", encode({"text": f"report {number:03}" + " " * 300})) for number in range(300)]
SENT = 100
UNSENT = [*REPORTS[SENT:250], ALARM, *REPORTS[250:]]


@pytest.fixture
def path(tmp_path):
    """A closed store in the middle of an outage."""
    with Store(tmp_path, ROOMY) as store:
        store.commit(Changes({"hss": b"learned"}, {"file": "7"}, [*REPORTS[:SENT], *UNSENT]))
        for seq in range(1, SENT + 1):
            store.outbox.acknowledge(seq)
        store.commit(Changes())
    return tmp_path / "gateway.db"


def zero_page(path, number):
    with path.open("r+b") as file:
        file.seek((number - 1) * PAGE_BYTES)
        file.write(bytes(PAGE_BYTES))


def root_page(path, name):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT rootpage FROM sqlite_schema WHERE name = ?", (name,)).fetchone()[0]


def contents(store):
    messages = [(row.channel, row.kind, row.body) for row in store.outbox.between(1, 1000, 1000)]
    return store.state("hss"), store.positions, messages


@pytest.mark.parametrize("name", ["stream", "messages_by_lane", "newest"])
def test_damage_to_the_bookkeeping_loses_nothing(path, name):
    zero_page(path, root_page(path, name))
    with Store(path.parent, ROOMY) as store:
        assert contents(store) == (b"learned", {"file": "7"}, UNSENT)
        assert store.outbox.progress()["queue_depth"] == len(UNSENT)
        assert "with 1 of its channel states and 201 of its unsent messages" in store.notice


def test_a_bad_page_among_the_messages_costs_only_its_own(path):
    zero_page(path, path.read_bytes().rindex(b"report 200") // PAGE_BYTES + 1)
    with Store(path.parent, ROOMY) as store:
        state, _, messages = contents(store)
    assert state == b"learned"
    assert messages == [message for message in UNSENT if message in messages]
    assert ALARM in messages
    assert 1 <= len(UNSENT) - len(messages) <= PAGE_BYTES // 300


@pytest.mark.parametrize("name", ["channels", "sources"])
def test_states_and_positions_are_kept_together_or_not_at_all(path, name):
    zero_page(path, root_page(path, name))
    with Store(path.parent, ROOMY) as store:
        assert contents(store) == (None, {}, UNSENT)


def test_only_the_newest_reports_are_kept_but_every_alarm(path, monkeypatch):
    monkeypatch.setattr(salvage, "NEWEST_REPORTS", 3)
    assert salvage.salvage(path, ()).messages == [ALARM, *REPORTS[-3:]]


def test_what_the_broker_took_since_the_last_commit_is_not_sent_again(path):
    with Store(path.parent, ROOMY) as store:
        store.outbox.acknowledge(SENT + 1)
        store.start_again(sqlite3.DatabaseError("found in use"))
        assert contents(store)[2] == UNSENT[1:]


def test_no_scrambled_page_lets_anything_in_that_was_not_there(path):
    intact, chance = path.read_bytes(), random.Random(0)
    in_use = [start for start in range(PAGE_BYTES, len(intact), PAGE_BYTES) if any(intact[start + 8 :][:1000])]
    for start in in_use[:8] + chance.sample(in_use, 20):
        path.write_bytes(intact[:start] + chance.randbytes(PAGE_BYTES) + intact[start + PAGE_BYTES :])
        found = salvage.salvage(path, ())
        assert (found.states, found.positions) in [({"hss": b"learned"}, {"file": "7"}), ({}, {})]
        assert set(found.messages) <= set(UNSENT)
