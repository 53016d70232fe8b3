import random
import sqlite3
from contextlib import closing
from itertools import pairwise

import pytest

from edge_pf.errors import EdgePfError, InputError
from edge_pf.gateway.store import database
from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.outbox import Capacity, SendQueue
from edge_pf.gateway.store.store import Store
from edge_pf.wire.messages import encode

ROOMY = Capacity(10**8, 10**8)
BODY = encode({"text": "x" * 389})  # 400 bytes


def reports(count, channel="hss"):
    return Changes(messages=[(channel, "", BODY)] * count)


def waiting(store, queue):
    return list(store.outbox.waiting(queue, after=0))


def test_state_position_and_messages_commit_together_or_not_at_all(tmp_path):
    with Store(tmp_path, ROOMY) as store:
        stream = store.outbox.stream
        store.commit(Changes({"hss": b"one"}, {"file": "1"}, [("hss", "", BODY)]))
        with pytest.raises(sqlite3.Error):
            store.commit(Changes({"hss": b"two"}, {"file": None}, [("hss", "", BODY)]))
        store.commit(reports(1))
    with Store(tmp_path, ROOMY) as store:
        assert (store.outbox.stream, store.state("hss"), store.positions) == (stream, b"one", {"file": "1"})
        assert [message.seq for message in waiting(store, SendQueue.REPORT)] == [1, 2]


def test_commits_are_synced_so_that_they_outlast_a_power_cut(tmp_path):
    with closing(database.connect(tmp_path)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        assert connection.execute("PRAGMA synchronous").fetchone() == (2,)


def test_a_full_outbox_thins_old_reports_evenly_keeps_every_alarm_and_counts_the_drops(tmp_path):
    with Store(tmp_path, Capacity(outbox_bytes=400 * 300, history_bytes=0)) as store:
        for _ in range(30):
            store.commit(Changes(messages=[("a", "", BODY), ("b", "", BODY)] * 20 + [("a", "onset", BODY)]))
        totals, kept = store.outbox.totals(), waiting(store, SendQueue.REPORT)
        assert len(waiting(store, SendQueue.ALARM)) == 30

    assert totals.waiting == len(kept) + 30 <= 300
    assert totals.dropped == 1200 - len(kept)
    for channel in "ab":
        seqs = [message.seq for message in kept if message.channel == channel]
        steps = [later - earlier for earlier, later in pairwise(seqs)]
        assert seqs[0] < 50  # the start of the outage is still there
        assert max(steps) < 200
        assert max(steps[-20:]) <= 3  # and its end is whole


def test_alarms_and_each_channels_newest_report_outlast_any_limit(tmp_path):
    with Store(tmp_path, Capacity(1, 0)) as store:
        store.commit(Changes(messages=[("a", "", BODY), ("b", "", BODY), ("a", "onset", BODY)] * 3))
        assert [message.seq for message in store.outbox.between(1, 9, 9)] == [3, 6, 7, 8, 9]


def test_the_file_stops_growing_once_the_history_is_full(tmp_path):
    sizes = []
    with Store(tmp_path, Capacity(10**8, history_bytes=40_000)) as store:
        for _ in range(100):
            store.commit(reports(200))
            for message in waiting(store, SendQueue.REPORT):
                store.outbox.acknowledge(message.seq)
            sizes.append(sum(path.stat().st_size for path in tmp_path.iterdir()))
        store.commit(Changes())
        assert [message.seq for message in store.outbox.between(1, 20_000, 1000)] == list(range(19_901, 20_001))
        assert store.outbox.progress()["dropped"] == 0
    assert sizes[-1] == sizes[1]


def test_sent_seq_stops_at_the_oldest_message_still_waiting(tmp_path):
    with Store(tmp_path, ROOMY) as store:
        store.commit(Changes(messages=[("hss", "", BODY)] * 3 + [("hss", "onset", BODY)]))
        for seq in (4, 1):
            store.outbox.acknowledge(seq)
        before = store.outbox.progress()
        store.commit(Changes())
        assert before == store.outbox.progress()
    assert (before["last_seq"], before["sent_seq"], before["queue_depth"]) == (4, 1, 2)


@pytest.mark.parametrize(
    "harm",
    [
        lambda content: b"",
        lambda content: content[:3000],
        lambda content: b"someone's notes" * 100,
        lambda content: content[:1024] + bytes(len(content) - 1024),
        lambda content: content.replace(b'{"offset":1}', b'{"offset":1\xff'),
        lambda content: content.replace(b"xxx", b'x"x'),
    ],
    ids=["emptied", "cut_short", "overwritten", "zeroed", "garbled_position", "garbled_message"],
)
def test_a_damaged_store_is_set_aside_and_a_new_stream_begins(tmp_path, harm):
    with Store(tmp_path, ROOMY) as store:
        store.commit(Changes({"hss": b"state"}, {"file": '{"offset":1}'}, [("hss", "", BODY)]))
        stream = store.outbox.stream
    damaged = harm((tmp_path / "gateway.db").read_bytes())
    (tmp_path / "gateway.db").write_bytes(damaged)
    with Store(tmp_path, ROOMY) as store:
        assert "set aside" in store.notice
        assert store.outbox.stream != stream
        store.commit(reports(1))
    assert (tmp_path / "damaged-1.db").read_bytes() == damaged


def test_no_flipped_byte_keeps_the_store_from_opening(tmp_path):
    with Store(tmp_path, ROOMY) as store:
        store.commit(Changes({"hss": b"state"}, {"file": "1"}))
    intact, chance = (tmp_path / "gateway.db").read_bytes(), random.Random(1)
    used = [index for index, byte in enumerate(intact) if byte and not 60 <= index < 64]  # those four are its format
    for index in chance.sample(used, 60):
        (tmp_path / "gateway.db").write_bytes(intact[:index] + bytes([intact[index] ^ 0xFF]) + intact[index + 1 :])
        with Store(tmp_path, ROOMY) as store:
            assert store.outbox.progress()["queue_depth"] == 0


def test_only_the_last_few_damaged_stores_are_kept(tmp_path):
    for number in range(6):
        (tmp_path / "gateway.db").write_text(f"damage {number}")
        with Store(tmp_path, ROOMY):
            pass
    assert [path.read_text() for path in sorted(tmp_path.glob("damaged*"))] == ["damage 5", "damage 4", "damage 3"]


def test_a_power_cut_while_the_store_was_being_made_is_not_damage(tmp_path):
    (tmp_path / "gateway.new").write_bytes(b"SQLite form")
    with Store(tmp_path, ROOMY) as store:
        assert store.notice is None


def test_a_store_from_a_newer_release_is_refused_and_left_as_it_is(tmp_path):
    with closing(sqlite3.connect(tmp_path / "gateway.db")) as newer:
        newer.execute(f"PRAGMA user_version = {database.FORMAT + 1}")
    before = (tmp_path / "gateway.db").read_bytes()
    with pytest.raises(InputError, match="from a newer edge-pf"):
        Store(tmp_path, ROOMY)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_store_in_use_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "LOCK_PATIENCE_S", 0)
    with Store(tmp_path, ROOMY), pytest.raises(EdgePfError, match="already using"):
        Store(tmp_path, ROOMY)
