import threading
from contextlib import closing

import pytest

from edge_pf.errors import InputError
from edge_pf.hub.storage.database import Database, count
from edge_pf.hub.storage.postgres_dialect import translate
from tests.support.waiting import wait_until


@pytest.fixture
def two(postgres):
    shared = postgres.emptied_database()
    with shared.open() as one, shared.open() as other:
        yield one, other


def test_only_parameters_are_translated():
    assert translate("""SELECT ':a ?', "why?", x::text, :b, :c::real, :b, REAL REFERENCES t -- why? :e""") == (
        """SELECT ':a ?', "why?", x::text, $1, $2::real, $1, REAL REFERENCES t -- why? :e""",
        ("b", "c"),
    )


def test_every_column_has_a_type_that_holds_what_sqlite_holds(two):
    with two[0].reading() as db:
        types = db.execute(
            "SELECT data_type, collation_name FROM information_schema.columns WHERE table_schema = current_schema"
        )
        assert {*map(tuple, types)} == {("bigint", None), ("double precision", None), ("text", "C"), ("bytea", None)}


def test_hubs_that_start_at_once_make_the_tables_once(postgres):
    shared, ids = postgres.new_database(), []

    def start():
        with shared.open() as database:
            ids.append(database.hub_id)

    for thread in (threads := [threading.Thread(target=start) for _ in range(4)]):
        thread.start()
    for thread in threads:
        thread.join()
    assert ids == ids[:1] * 4


@pytest.mark.parametrize(("first", "second"), [(None, None), (None, 1), (1, None), (1, 1)])
def test_writers_take_turns_across_hubs(two, first, second):
    seen = []

    def write():
        with two[1].writing(second) as db:
            seen.extend(name for (name,) in db.execute("SELECT name FROM counters"))

    with two[0].writing(first) as db:
        (thread := threading.Thread(target=write)).start()
        wait_until(lambda: db.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone(), "the other to wait")
        count(db, "earlier")
    thread.join()
    assert seen == ["earlier"]


def test_different_parts_are_written_at_once(two):
    with two[0].writing(1) as one, two[1].writing(2) as other:
        count(one, "a")
        count(other, "b")
    with two[0].reading() as db:
        assert db.execute("SELECT sum(count) FROM counters").fetchone()[0] == 2


def test_a_job_has_one_leader_and_passes_on(two):
    assert [hub.leads("webhook") for hub in two * 2] == [True, False] * 2
    assert two[1].leads("another")
    two[0].close()
    wait_until(lambda: two[1].leads("webhook"), "the job to pass on")


def test_a_hub_whose_connections_were_cut_knows_what_it_has_lost(two):
    assert two[0].leads("webhook") and two[0].members("all", join=True) == (0, 1)
    with two[1].writing() as db:
        db.execute(
            """SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
               WHERE datname = current_database() AND pid != pg_backend_pid()"""
        )
    assert two[1].leads("webhook") and two[1].members("all", join=True) == (0, 1)
    assert not two[0].leads("webhook")
    assert sorted(hub.members("all", join=True) for hub in two) == [(0, 2), (1, 2)]
    with two[0].writing() as db:
        count(db, "carried on")


@pytest.mark.parametrize(
    ("options", "statement", "complaint"),
    [
        ("", "CREATE TABLE recipes (name text)", "another program's tables"),
        ("", "CREATE TABLE edge_pf_format AS SELECT 99 AS version", "later release"),
        ("ENCODING LATIN1 TEMPLATE template0", "SELECT 1", "UTF8"),
    ],
)
def test_a_database_that_is_not_ours_is_refused_and_unharmed(postgres, options, statement, complaint):
    other = postgres.new_database(options)
    with postgres.connect(other.location) as db:
        db.execute(statement)
        with pytest.raises(InputError, match=complaint), closing(Database(other.location, other.password)):
            pass
        assert db.execute("SELECT to_regclass('gateways')").fetchone() == (None,)
