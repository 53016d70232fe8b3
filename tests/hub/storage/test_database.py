import sqlite3
from contextlib import closing

import pytest

from edge_pf.errors import EdgePfError, InputError
from edge_pf.hub.storage.database import Database, count


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db:
        db.execute(statement)


def test_the_hub_keeps_its_identity(tmp_path):
    with closing(Database(tmp_path / "hub.db")) as first:
        pass
    with closing(Database(tmp_path / "hub.db")) as again, closing(Database(tmp_path / "other.db")) as other:
        assert first.hub_id == again.hub_id != other.hub_id


def test_a_second_hub_on_the_same_file_is_refused(tmp_path):
    with closing(Database(tmp_path / "hub.db")), pytest.raises(EdgePfError, match="in use by another hub"):
        Database(tmp_path / "hub.db")


def later_format(path):
    Database(path).close()
    execute(path, "PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (later_format, "later release"),
        (lambda path: execute(path, "CREATE TABLE recipes (name)"), "not a hub's database"),
        (lambda path: path.write_text("time,rms\n" * 100), "not a database"),
    ],
)
def test_a_file_that_is_not_ours_is_refused_and_unharmed(tmp_path, make, complaint):
    make(path := tmp_path / "hub.db")
    before = path.read_bytes()
    with pytest.raises(InputError, match=complaint):
        Database(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["absent/hub.db", "."])
def test_a_path_that_cannot_hold_a_database_is_named(tmp_path, name):
    with pytest.raises(InputError, match="cannot keep a database at"):
        Database(tmp_path / name)


def test_a_failed_transaction_leaves_nothing(desk):
    with pytest.raises(KeyError), desk.database.writing() as db:
        count(db, "stored")
        raise KeyError
    assert desk.rows("SELECT * FROM counters") == []
