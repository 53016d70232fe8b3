import shutil
import stat
from contextlib import closing

import pytest

from edge_pf.errors import EdgePfError, InputError
from edge_pf.hub.storage.copying import back_up, restore
from edge_pf.hub.storage.database import Database, DatabaseOptions
from edge_pf.hub.storage.sqlite import looking_at
from tests.support.hub import Desk, report


def contents(path):
    with looking_at(path) as db:
        tables = db.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'")
        return {name: {*map(tuple, db.execute(f"SELECT * FROM {name}"))} for (name,) in tables.fetchall()}


def test_every_row_survives_a_restore_and_a_backup(format_1, storage, tmp_path):
    with DatabaseOptions(format_1).open() as database, database.writing() as db:
        db.executemany("INSERT INTO counters VALUES (?, ?)", ((f"n{n}", 2**62 + n) for n in range(450)))
    restore(format_1, storage)
    back_up(storage, backup := tmp_path / "what? 100%.db")
    assert contents(backup) == contents(format_1)
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    assert [path.name for path in tmp_path.glob("*what*")] == [backup.name]


def test_a_backup_leaves_an_earlier_releases_file_as_it_is(format_1, tmp_path):
    before = format_1.read_bytes()
    back_up(DatabaseOptions(format_1), tmp_path / "backup.db")
    assert format_1.read_bytes() == before
    assert contents(tmp_path / "backup.db") == contents(format_1)


def test_a_log_left_by_the_lost_database_is_not_applied_to_the_restored_one(format_1, tmp_path):
    with closing((lost := Desk(tmp_path / "lost.db")).database):
        lost.receive(report(1, "west/t01/hss"))
        shutil.copy(tmp_path / "lost.db-wal", tmp_path / "hub.db-wal")
    restore(format_1, DatabaseOptions(tmp_path / "hub.db"))
    assert {site for _, site, *_ in contents(tmp_path / "hub.db")["gateways"]} == {"north", "nørd", "south"}


def test_nothing_is_overwritten(format_1, storage):
    restore(format_1, storage)
    with pytest.raises(InputError, match="already holds"):
        restore(format_1, storage)
    with pytest.raises(InputError, match="exists"):
        back_up(storage, format_1)


def test_a_running_hubs_file_is_not_moved(format_1, tmp_path):
    with DatabaseOptions(format_1).open(), pytest.raises(EdgePfError, match="stop it"):
        restore(format_1, DatabaseOptions(tmp_path / "hub.db"))


def test_a_backup_that_is_damaged_restores_nothing(format_1, storage, tmp_path):
    Database(format_1).close()
    with looking_at(format_1) as db:
        [page] = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'acknowledgements'").fetchone()
    with (damaged := shutil.copy(format_1, tmp_path / "damaged.db")).open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(bytes(4096))
    with pytest.raises(EdgePfError, match="malformed"):
        restore(damaged, storage)
    assert restore(format_1, storage)["acknowledgements"] == 2


@pytest.mark.parametrize(
    ("content", "complaint"), [(None, "no such file"), ("", "not a hub's"), ("a,b\n" * 99, "not a")]
)
def test_a_wrong_source_is_named_and_makes_no_file(tmp_path, content, complaint):
    if content is not None:
        (tmp_path / "wrong").write_text(content)
    with pytest.raises(InputError, match=complaint):
        back_up(DatabaseOptions(tmp_path / "wrong"), tmp_path / "made")
    with pytest.raises(InputError, match=complaint):
        restore(tmp_path / "wrong", DatabaseOptions(tmp_path / "made"))
    assert {path.name for path in tmp_path.iterdir()} <= {"wrong"}


def test_a_database_that_no_hub_has_used_is_not_backed_up(postgres, tmp_path):
    with pytest.raises(InputError, match="no hub has used it"):
        back_up(postgres.new_database(), tmp_path / "backup.db")
    assert not any(tmp_path.iterdir())
