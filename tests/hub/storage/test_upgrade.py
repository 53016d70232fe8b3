import csv
import fcntl
import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from edge_pf.errors import EdgePfError
from edge_pf.hub.alarms.changes import AlarmKey, assign_episode
from edge_pf.hub.storage import schema
from edge_pf.hub.storage.copying import restore
from edge_pf.hub.storage.database import Database
from edge_pf.hub.storage.sql import DatabaseError
from edge_pf.hub.storage.sqlite import looking_at
from edge_pf.hub.web.app import Backend, create_app
from tests.support.hub import Desk
from tests.support.recipients import web_server
from tests.support.routes import Crew, Hook

FORMAT_2 = Path(__file__).with_name("format_2")
RELEASED_ANSWERS = json.loads((Path(__file__).with_name("format_1") / "answers.json").read_text())


def as_released(answer, released):
    """Without the fields that have been added since."""
    if isinstance(released, dict):
        return {name: as_released(answer[name], value) for name, value in released.items()}
    if isinstance(released, list):
        return [as_released(*pair) for pair in zip(answer, released, strict=True)]
    return answer


def assert_answers_as_released(database):
    client = create_app(Backend(database)).test_client()
    for route, released in RELEASED_ANSWERS.items():
        response = client.get(route)
        answer = response.json or list(csv.DictReader(io.StringIO(response.data.decode("utf-8-sig"))))
        if isinstance(released, dict):
            answer |= {name: released[name] for name in ("time", "webhook_problem")}
        assert as_released(answer, released) == released, route


def test_the_releases_database_opens_whole_with_its_acknowledgements(format_1):
    assert {(a["acknowledged"] or {}).get("name") for a in RELEASED_ANSWERS["/api/alarms"]} >= {"Søren", "night shift"}
    for _ in range(2):
        with closing(Database(format_1)) as database:
            assert_answers_as_released(database)


def test_a_healthy_channels_forecast_from_the_release_becomes_a_watched_rise(format_1):
    with closing(sqlite3.connect(format_1)) as old, old:
        old.execute("UPDATE latest_reports SET health = 'healthy'")
    desk = Desk(format_1)
    with closing(desk.database):
        assert set(desk.rows("SELECT p50_s IS NOT NULL, watching FROM latest_reports")) == {(0, 0), (1, 1)}


def test_the_releases_database_is_copied_whole(format_1, storage):
    before = format_1.read_bytes()
    restore(format_1, storage)
    assert format_1.read_bytes() == before
    desk = Desk(storage.location, storage.password)
    with closing(desk.database), looking_at(format_1) as source:
        assert_answers_as_released(desk.database)
        assert desk.database.hub_id == source.execute("SELECT id FROM hub").fetchone()[0]
        assert desk.rows("SELECT route, count(*) FROM notices GROUP BY route") == [("--webhook", 5)]


def test_an_upgrade_that_fails_leaves_the_old_format(format_1, monkeypatch):
    statements = [*schema.upgrade(1, is_sqlite=True), "SELECT * FROM nowhere"]
    with monkeypatch.context() as patch, pytest.raises(DatabaseError):
        patch.setattr(schema, "upgrade", lambda *_, **__: statements)
        Database(format_1)
    with closing(Database(format_1)) as database:
        assert_answers_as_released(database)


def test_a_command_does_not_upgrade_the_file_under_a_running_release(format_1):
    with Path(f"{format_1}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(EdgePfError, match="in use"):
            Database(format_1, beside_hub=True)


def test_the_first_releases_waiting_posts_are_delivered(format_1, storage):
    restore(format_1, storage)
    with closing((desk := Desk(storage.location, storage.password)).database), web_server() as server:
        Hook(desk, f"http://{server.address}/").work()
    assert sorted(post["seq"] for post in server.posts) == [1, 11, 12, 13, 20]


def test_the_second_releases_waiting_notices_and_posts_are_delivered_with_their_keys(storage):
    restore(FORMAT_2 / "hub.db", storage)
    desk = Desk(storage.location, storage.password)
    with closing(desk.database), web_server() as server, web_server() as chat:
        assert sorted(desk.listen(10)) == ["gateway_silent", "onset"]
        Hook(desk, f"http://{server.address}/").work()
        assert Crew(desk, chat, f"json://{chat.address}/").hears(0) == ["3 alarms at 2 sites: 1 critical, 2 warning"]
    keys = [post["Idempotency-Key"] for post in server.posts]
    assert len(keys) == 4 and set(keys) > set(json.loads((FORMAT_2 / "keys.json").read_text()))


@pytest.mark.parametrize(("folder", "states"), [("format_1", {"normal": 0, "unreported": 1}), ("format_2", {})])
def test_each_releases_alarms_gain_the_episodes_that_they_would_get_today(storage, folder, states):
    restore(Path(__file__).with_name(folder) / "hub.db", storage)
    desk, query = Desk(storage.location, storage.password), "SELECT id, episode_id FROM alarms ORDER BY id"
    with closing(desk.database):
        upgraded = desk.rows(query)
        with desk.database.writing() as db:
            db.execute("UPDATE alarms SET episode_id = NULL")
            changes = db.execute("SELECT gateway_id, channel, kind, stream_id, seq, id FROM alarms ORDER BY seq, id")
            for *key, stream_id, seq, alarm_id in changes.fetchall():
                assign_episode(db, AlarmKey(*key), stream_id, seq, alarm_id)
        assert desk.rows(query) == upgraded
        client = create_app(Backend(desk.database)).test_client()
        assert [each["kind"] for each in client.get("/api/episodes?state=past").json["episodes"]] == ["jump"]
        assert len(client.get("/api/episodes?state=open").json["episodes"]) == len(desk.open_alarms())
        assert client.get("/api/fleet").json["states"].items() >= ({"unreported": 0} | states).items()
