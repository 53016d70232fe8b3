import pytest

from edge_pf.errors import InputError
from edge_pf.hub.notify import queue
from edge_pf.hub.notify.destinations import endpoint
from edge_pf.hub.notify.destinations.endpoint import Endpoint
from edge_pf.times import DAY_S, iso_time
from tests.support.broker import free_port
from tests.support.hub import HubProcess, alarm, publish, resent, status
from tests.support.recipients import dripping_server, web_server
from tests.support.routes import Hook
from tests.support.waiting import wait_until


@pytest.fixture
def server():
    with web_server() as server:
        server.url = f"http://127.0.0.1:{server.server_port}/hook?key=s3cret"
        server.reply_headers["Location"] = "/elsewhere"
        yield server


def posted(server):
    return [(post["seq"], post["state"]) for post in server.accepted()]


def test_a_refused_change_waits_in_order_and_holds_up_no_other_alarm(desk, server):
    hook = Hook(desk, server.url)
    desk.receive(alarm(1), alarm(2, "cleared"), alarm(3, kind="jump"))
    server.answer = lambda message: 500 if message["seq"] == 1 else 200
    hook.work()
    server.answer = lambda _: 200
    hook.work(0.5)
    assert [(post["seq"], post["code"]) for post in server.posts] == [(1, 500), (3, 200)]
    hook.work(10)
    assert [post["seq"] for post in server.posts] == [1, 3, 1, 2]
    keys = [post["Idempotency-Key"] for post in server.posts]
    assert keys[0] == keys[2] and len(set(keys)) == 3
    assert hook.sender.problem is None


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
    hook = Hook(desk, server.url)
    desk.receive(*(alarm(seq, at=f"north/t07/bearing{seq}") for seq in range(1, 20)))
    server.answer, server.reply_headers = lambda _: code, headers
    hook.work()
    desk.receive(alarm(20))
    server.answer = lambda _: 200
    hook.restart()
    hook.work(wait_s - 0.5)
    assert len(server.posts) == 1
    hook.work(20)
    assert sorted(post["seq"] for post in server.posts[1:]) == list(range(1, 21))


def test_a_key_is_not_used_again_for_another_change_after_a_backup_was_restored(desk, server):
    hook = Hook(desk, server.url)
    for seq, kind in enumerate(("onset", "jump"), start=1):
        desk.receive(alarm(seq, kind=kind))
        with desk.database.writing() as db:
            db.execute("UPDATE notices SET id = 1")
        hook.work()
    assert len({post["Idempotency-Key"] for post in server.posts}) == 2


def test_a_redirect_is_a_failure_and_is_not_followed(desk, server):
    hook = Hook(desk, server.url)
    desk.receive(alarm(1))
    server.answer = lambda _: 307
    hook.work()
    assert [post["path"] for post in server.posts] == ["/hook?key=s3cret"]
    assert hook.sender.problem.endswith("HTTP status 307")


def test_a_login_in_the_url_is_sent_as_basic_authentication(server):
    assert Endpoint(server.url.replace("//", "//hub:p%40ss@")).post("{}", "1").is_sent
    assert server.posts[0]["Authorization"] == "Basic aHViOnBAc3M="


def test_a_change_that_is_never_accepted_is_given_up_counted_and_logged(desk, monkeypatch, caplog):
    monkeypatch.setattr(queue, "GIVE_UP_AFTER_FAILURES", 2)
    hook = Hook(desk, f"http://127.0.0.1:{free_port()}/")
    desk.receive(alarm(1))
    for _ in range(4):
        hook.work(3 * DAY_S)
    counters = dict(desk.rows("SELECT * FROM counters"))
    assert (counters["webhook_failed"], counters["webhook_abandoned"]) == (3, 1)
    assert "Inspect the bearing." in caplog.text


def test_a_silent_gateway_and_its_return_are_posted_once_each(desk, server):
    hook = Hook(desk, server.url)
    desk.receive(status())
    for _ in range(3):
        desk.listen(1000)
    desk.receive(status(time=iso_time(desk.now_s)))
    desk.listen(1)
    hook.work()
    assert [(post["kind"], post["state"]) for post in server.posts] == [
        ("gateway_silent", "raised"),
        ("gateway_silent", "cleared"),
    ]


def test_each_change_is_posted_once_and_so_is_an_operators_closing(desk, server):
    hook = Hook(desk, server.url)
    desk.receive(status(), alarm(1), alarm(1), alarm(3, "cleared"), alarm(2, severity="critical"), alarm(4, "cleared"))
    desk.receive(alarm(5), status(stream="b"))
    hook.work()
    desk.acknowledge()
    hook.work()
    assert posted(server) == [(1, "raised"), (2, "raised"), (3, "cleared"), (5, "raised"), (5, "cleared")]


def test_an_alarm_that_came_and_went_behind_a_broken_bridge_is_posted_in_order(desk, server):
    hook = Hook(desk, server.url)
    desk.receive(status(), alarm(2, "cleared"))
    hook.work()
    desk.receive(resent(alarm(1, severity="critical")))
    hook.work()
    assert posted(server) == [(1, "raised"), (2, "cleared")]


def test_a_late_raising_does_not_leave_the_receiver_with_an_open_alarm(desk, server):
    hook = Hook(desk, server.url)
    desk.receive(status(), alarm(1), alarm(3, "cleared"))
    hook.work()
    desk.receive(resent(alarm(2, severity="critical")))
    hook.work()
    assert posted(server)[2:] == [(2, "raised"), (3, "cleared")]


def test_a_reply_that_drips_is_cut_off(monkeypatch):
    monkeypatch.setattr(endpoint, "TIMEOUT_S", 0.5)
    with dripping_server() as server:
        assert Endpoint(f"http://{server.address}/").post("{}", "1").problem == "no answer in time"
        wait_until(lambda: not server.connections, "the connection to be closed")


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
