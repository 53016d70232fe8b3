import pytest

from edge_pf.errors import InputError
from edge_pf.hub.alarms import webhook
from edge_pf.hub.alarms.webhook import Endpoint, Webhook
from tests.support.broker import free_port
from tests.support.hub import START_S, HubProcess, alarm, publish
from tests.support.recipients import web_server
from tests.support.waiting import wait_until


@pytest.fixture
def server():
    with web_server() as server:
        server.url = f"http://127.0.0.1:{server.server_port}/hook?key=s3cret"
        server.reply_headers["Location"] = "/elsewhere"
        yield server


def drain(hook, now_s):
    while hook.deliver_next(now_s):
        pass


def test_a_refused_change_waits_in_order_and_holds_up_no_other_alarm(desk, server):
    desk.receive(alarm(1), alarm(2, "cleared"), alarm(3, kind="jump"))
    hook = Webhook(desk.database, Endpoint(server.url))
    server.answer = lambda message: 500 if message["seq"] == 1 else 200
    drain(hook, START_S)
    server.answer = lambda _: 200
    drain(hook, START_S + 0.5)
    assert [(post["seq"], post["code"]) for post in server.posts] == [(1, 500), (3, 200)]
    drain(hook, START_S + 10)
    assert [post["seq"] for post in server.posts] == [1, 3, 1, 2]
    keys = [post["Idempotency-Key"] for post in server.posts]
    assert keys[0] == keys[2] and len(set(keys)) == 3
    assert hook.problem is None


@pytest.mark.parametrize(
    ("code", "headers", "wait_s"),
    [
        (429, {"Retry-After": "60"}, 60),
        (503, {"Retry-After": "900"}, 900),
        (503, {"Date": "Fri, 01 Jan 1999 00:00:00 GMT", "Retry-After": "Fri, 01 Jan 1999 00:02:00 GMT"}, 120),
        (429, {"Retry-After": "9" * 400}, 3600),
        (429, {"Retry-After": "soon"}, 1),
        (429, {}, 1),
    ],
)
def test_retry_after_holds_back_every_alarm_also_across_a_restart(desk, server, code, headers, wait_s):
    desk.receive(*(alarm(seq, at=f"north/t07/bearing{seq}") for seq in range(1, 20)))
    server.answer, server.reply_headers = lambda _: code, headers
    drain(Webhook(desk.database, Endpoint(server.url)), START_S)
    desk.receive(alarm(20))
    server.answer = lambda _: 200
    drain(restarted := Webhook(desk.database, Endpoint(server.url)), START_S + wait_s - 0.5)
    assert len(server.posts) == 1
    drain(restarted, START_S + wait_s + 20)
    assert sorted(post["seq"] for post in server.posts[1:]) == list(range(1, 21))


def test_a_key_is_not_used_again_for_another_change_after_a_backup_was_restored(desk, server):
    desk.receive(alarm(1), alarm(2, kind="jump"))
    hook = Webhook(desk.database, Endpoint(server.url))
    hook.deliver_next(START_S)
    with desk.database.writing() as db:
        db.execute("UPDATE webhook_queue SET id = id - 1")
    hook.deliver_next(START_S)
    assert len({post["Idempotency-Key"] for post in server.posts}) == 2


def test_a_redirect_is_a_failure_and_is_not_followed(desk, server):
    desk.receive(alarm(1))
    server.answer = lambda _: 307
    drain(hook := Webhook(desk.database, Endpoint(server.url)), START_S)
    assert [post["path"] for post in server.posts] == ["/hook?key=s3cret"]
    assert hook.problem.endswith("HTTP status 307")


def test_a_login_in_the_url_is_sent_as_basic_authentication(server):
    assert Endpoint(server.url.replace("//", "//hub:p%40ss@")).post("{}", "1") is None
    assert server.posts[0]["Authorization"] == "Basic aHViOnBAc3M="


def test_a_change_that_is_never_accepted_is_given_up_and_counted(desk, monkeypatch):
    monkeypatch.setattr(webhook, "GIVE_UP_AFTER_FAILURES", 2)
    desk.receive(alarm(1))
    hook = Webhook(desk.database, Endpoint(f"http://127.0.0.1:{free_port()}/"))
    assert [hook.deliver_next(START_S + 1000 * turn) for turn in range(4)] == [True, True, True, False]
    assert dict(desk.rows("SELECT * FROM counters"))["webhook_abandoned"] == 1


@pytest.mark.parametrize(
    "url", ["", "localhost/hook", "ftp://localhost/", "http://", "http://localhost:x/", "http://localhost/a b"]
)
def test_a_wrong_url_is_refused_at_the_start(url):
    with pytest.raises(InputError, match="http:// or https://"):
        Endpoint(url)


def test_retries_survive_a_killed_hub_and_the_url_stays_secret(tmp_path, broker, publisher, server):
    server.answer = lambda _: 503
    (tmp_path / "url").write_text(server.url + "\n")
    with HubProcess(tmp_path, broker.port, "--webhook-file", tmp_path / "url") as hub:
        publish(publisher, alarm(1), alarm(2, "cleared"))
        problem = wait_until(lambda: hub.get("/api/fleet")["webhook_problem"], "the page to show the failure")
        hub.kill()
        server.answer = lambda _: 200
        hub.start()
        wait_until(lambda: server.posts[-1]["state"] == "cleared", "both changes")
        assert [post["state"] for post in server.posts if post["code"] == 200] == ["raised", "cleared"]
        assert "s3cret" not in problem + hub.log
