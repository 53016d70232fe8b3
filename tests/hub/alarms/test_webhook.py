import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from edge_pf.errors import InputError
from edge_pf.hub.alarms import webhook
from edge_pf.hub.alarms.webhook import Endpoint, Webhook
from tests.support.broker import free_port
from tests.support.hub import START_S, HubProcess, alarm, publish
from tests.support.waiting import wait_until


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        code = self.server.answer(message)
        self.server.posts.append({"path": self.path, "code": code, **self.headers, **message})
        self.send_response(code)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.answer = [], lambda _: 204
        server.url = f"http://127.0.0.1:{server.server_port}/hook?key=s3cret"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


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
