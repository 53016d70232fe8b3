import gzip
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

from edge_pf.gateway.channels.stopped import stopped_channels
from edge_pf.gateway.config.load import load_config
from edge_pf.gateway.status import stopped_status
from edge_pf.gateway.store import identity
from edge_pf.gateway.store.changes import Changes
from edge_pf.gateway.store.outbox import Capacity, SendQueue
from edge_pf.gateway.store.store import Store
from edge_pf.wire.messages import encode
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.gateway import write_config

RELEASED = Path(__file__).with_name("format-1.db.gz")  # 40 readings, of which the last 10 found no broker


@contextmanager
def claimed(folder, name="north/t07", renamed_from=None):
    with Store(folder, Capacity(10**8, 10**8)) as store:
        identity.claim(store, name, renamed_from)
        yield store


def fill(folder, sent):
    """Five reports and a learned state. Returns the stream."""
    with claimed(folder) as store:
        store.commit(Changes({"hss": b"learned"}, {"file": "5"}, [("hss", "", encode({"n": n})) for n in range(5)]))
        for seq in range(1, sent + 1):
            store.outbox.acknowledge(seq)
        store.commit(Changes())
        return store.outbox.stream


def waiting(store):
    return [(message.seq, message.fields()["n"]) for message in store.outbox.waiting(SendQueue.REPORT, 0)]


def test_a_message_names_the_run_that_made_it_whenever_it_is_sent(tmp_path):
    stream = fill(tmp_path, sent=0)
    with claimed(tmp_path):
        pass
    with claimed(tmp_path) as store:
        store.commit(Changes(messages=[("hss", "", b"{}")]))
        first, last = store.outbox.runs()
        sent = [store.outbox.addressed(message, "a", "b") for message in store.outbox.between(1, 6, 6)]
    assert [(each["stream"], each["run"]) for each in sent] == [(stream, first)] * 5 + [(stream, last)]
    assert (first[:2], last[:2]) == ("1-", "6-")


@pytest.mark.parametrize("moved", ["folder", "board"])
def test_a_copy_begins_a_new_stream_once_and_keeps_what_was_learned_and_what_waits(tmp_path, monkeypatch, moved):
    monkeypatch.setattr(identity, "BOARD_SERIAL", tmp_path / "serial")
    stream = fill(folder := tmp_path / "state", sent=3)
    if moved == "folder":
        folder = shutil.copytree(folder, tmp_path / "copy")
    else:
        identity.BOARD_SERIAL.write_text("10000000a1b2c3d4")
    with claimed(folder) as store:
        assert store.outbox.stream != stream
        stream = store.outbox.stream
        store.commit(Changes(messages=[("hss", "", encode({"n": 5}))]))
    with claimed(folder) as store:
        assert (store.outbox.stream, store.state("hss")) == (stream, b"learned")
        assert waiting(store) == [(1, 3), (2, 4), (3, 5)]
        assert store.outbox.progress()["queue_depth"] == 3


@pytest.mark.parametrize(
    ("sent", "copied", "renamed_from", "is_kept"),
    [(0, False, None, True), (3, False, None, False), (0, True, None, False), (3, True, "north/t07", True)],
    ids=["a_slip_that_was_never_heard", "another_turbine", "a_copy", "renamed"],
)
def test_a_new_name_keeps_the_history_only_if_it_is_the_same_turbine(tmp_path, sent, copied, renamed_from, is_kept):
    fill(folder := tmp_path / "state", sent)
    if copied:
        folder = shutil.copytree(folder, tmp_path / "copy")
    with claimed(folder, "north/t08", renamed_from) as store:
        assert (store.state("hss") is not None, bool(waiting(store))) == (is_kept, is_kept)
        assert store.positions == {"file": "5"}
        stream = store.outbox.stream
    assert (folder / "north.t07.db").exists() != is_kept
    with claimed(folder, "north/t08") as store:
        assert (store.outbox.stream, store.notice) == (stream, None)


def test_a_store_of_the_first_release_opens_whole_in_its_own_stream(tmp_path):
    content = gzip.decompress(RELEASED.read_bytes())
    (tmp_path / "gateway.db").write_bytes(content)
    before = stopped_status(tmp_path)
    assert (tmp_path / "gateway.db").read_bytes() == content  # looking does not upgrade it
    with claimed(tmp_path) as store:
        assert store.notice is None
        assert store.state("bearing hss")
        assert len(store.positions) == 1
        [report] = store.outbox.newest()
        assert "run" not in store.outbox.addressed(report, "north", "t07")
    assert stopped_status(tmp_path) == before
    assert (before["last_seq"], before["queue_depth"]) == (40, 10)


def test_a_store_of_the_second_release_goes_on_with_its_alarms_and_announces_nothing(tmp_path):
    """Written by that release from 40 simulated readings, of which the last 10 are over the threshold."""
    config = load_config(write_config(tmp_path, BrokerOptions("127.0.0.1")))
    config.state_dir.mkdir()
    (config.state_dir / "gateway.db").write_bytes(gzip.decompress(RELEASED.with_name("format-2.db.gz").read_bytes()))
    before = stopped_status(config.state_dir)
    with stopped_channels(config) as channels:
        assert channels.describe()["hss"]["watched"]
    after = stopped_status(config.state_dir)
    assert (before["queue_depth"], len(before["channels"]["hss"]["alarms"])) == (44, 4)
    assert (after["queue_depth"], after["channels"]) == (44, before["channels"])


@pytest.mark.parametrize("loss", ["deleted", "cut short"])
def test_channels_say_so_when_the_whole_store_is_lost(tmp_path, loss):
    def alarms_after_a_start():
        with stopped_channels(config):
            pass
        channels = stopped_status(config.state_dir)["channels"]
        return [alarm["kind"] for channel in channels.values() for alarm in channel["alarms"]]

    config = load_config(write_config(tmp_path, BrokerOptions("127.0.0.1")))
    assert alarms_after_a_start() == alarms_after_a_start() == []
    file = config.state_dir / "gateway.db"
    file.unlink() if loss == "deleted" else file.write_bytes(file.read_bytes()[:100])
    assert alarms_after_a_start() == ["state_lost"]
