"""The way to a turbine, through the shipped configs of the proxy, both brokers, the ACL and the bridge."""

import json
import ssl
import urllib.error
import urllib.request
from contextlib import closing

from edge_pf.hub.storage.database import Database
from tests.deploy.shipped import ShippedBroker, hub_at
from tests.deploy.test_proxy import shipped_proxy
from tests.support.accounts import PASSWORD, SHARED_TOKEN, STAFF, add_staff
from tests.support.commands import keys, model_file
from tests.support.gateway import GatewayProcess, append_rows, levels, write_config
from tests.support.waiting import wait_until

OVER_THE_DEFAULT_OF_NGINX = 2**20 + 1


class Browser:
    """Keeps its cookies, and says where its requests come from, as a browser does."""

    def __init__(self, port, authority):
        self._origin = f"https://127.0.0.1:{port}"
        tls = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=authority))
        cookies, direct = urllib.request.HTTPCookieProcessor(), urllib.request.ProxyHandler({})
        self._opener = urllib.request.build_opener(tls, cookies, direct)

    def ask(self, route, body=None):
        """The status, and the answer if it is JSON."""
        kind = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        request = urllib.request.Request(self._origin + route, data, {"Content-Type": kind, "Origin": self._origin})
        try:
            response = self._opener.open(request, timeout=120)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return response.status, json.load(response) if response.headers.get_content_subtype() == "json" else None

    def outcome(self):
        return wait_until(lambda: (last := self.ask("/api/commands")[1][0])["ended"] and last, "the outcome", 120)


def test_an_administrator_logs_in_sends_a_model_and_has_a_channel_learn_again(tmp_path, tmp_path_factory):
    flags, commands = keys(tmp_path)
    append_rows(tmp_path / "hss.csv", levels(0, 30) + levels(30, 30, value=9.0))
    with closing(Database(tmp_path / "hub.db")) as database:
        add_staff(database)
    (tmp_path / "token").write_text(SHARED_TOKEN)
    flags += ["--token-file", tmp_path / "token"]
    with (
        ShippedBroker(tmp_path) as central,
        ShippedBroker(tmp_path, central=central) as site,
        hub_at(central, tmp_path, *flags, token=SHARED_TOKEN) as hub,
        shipped_proxy(tmp_path_factory.mktemp("proxy"), hub) as (port, authority),
        GatewayProcess(write_config(tmp_path, site.options("north/t07"), mqtt={"heartbeat_s": 1}, **commands)) as t07,
    ):
        wait_until(lambda: hub.get("/api/alarms") and hub.get("/api/models")["gateways"][0]["allows"], "the alarm")
        browser, model = Browser(port, authority), model_file("x" * OVER_THE_DEFAULT_OF_NGINX)
        assert browser.ask("/api/commands")[0] == 401
        assert browser.ask("/login", {"name": STAFF["administrator"], "password": PASSWORD})[0] == 204

        name = browser.ask("/api/models?name=ours.onnx", model)[1]["name"]
        assert browser.ask(f"/api/models/{name}/send", {"gateways": ["north/t07"]})[0] == 202
        assert (browser.outcome()["state"], t07.status()["model"]) == ("done", name)

        assert browser.ask("/api/channels/north/t07/hss/learn-again", {})[0] == 202
        assert browser.outcome()["by"] == STAFF["administrator"]
        wait_until(lambda: browser.ask("/api/alarms")[1] == [], "the alarms to clear")
        assert browser.ask("/api/channels/north/t07/hss")[1]["replacements"] == []
