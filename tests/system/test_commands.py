"""From the hub's routes to a real gateway, through the shipped brokers and their bridge."""

import json
import urllib.error
import urllib.request

from edge_pf.wire.commands import MOST_MODEL_BYTES, WINDOW_BYTES
from tests.deploy.shipped import ShippedBroker, hub_at
from tests.support.commands import keys, model_file
from tests.support.gateway import GatewayProcess, append_rows, levels, write_config
from tests.support.waiting import wait_until

T07 = {"gateways": ["north/t07"]}


def upload(hub, content):
    headers = {"Content-Type": "application/octet-stream"}
    request = urllib.request.Request(f"{hub.url}api/models?name=Site%20north.onnx", content, headers)
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return response.status, json.load(response)


def outcome(hub):
    return wait_until(lambda: (last := hub.get("/api/commands")[0])["ended"] and last, "the outcome", 120)["outcome"]


def test_a_reset_outlasts_an_outage_and_a_model_goes_out_and_back(tmp_path):
    flags, commands = keys(tmp_path)
    append_rows(tmp_path / "hss.csv", levels(0, 30) + levels(30, 10, value=9.0))
    with (
        ShippedBroker(tmp_path) as central,
        ShippedBroker(tmp_path, central=central) as site,
        hub_at(central, tmp_path, *flags) as hub,
        GatewayProcess(write_config(tmp_path, site.options("north/t07"), mqtt={"heartbeat_s": 1}, **commands)),
    ):
        wait_until(lambda: hub.get("/api/alarms") and hub.get("/api/models")["gateways"][0]["allows"], "the alarm")
        site.kill()
        assert hub.fetch("/api/channels/north/t07/hss/replaced", {})[0] < 300
        hub.kill()
        hub.start()
        site.start()
        assert "hss learns again" in outcome(hub)
        wait_until(lambda: not hub.get("/api/alarms"), "the alarms to clear")

        [before] = hub.get("/api/models")["gateways"]
        assert upload(hub, model_file()[:-500])[0] == 400
        assert upload(hub, model_file("x" * MOST_MODEL_BYTES))[0] == 413
        name = upload(hub, model_file("x" * 2 * WINDOW_BYTES))[1]["name"]
        assert hub.fetch(f"/api/models/{name}/send", {"gateways": "rest"})[0] == 202
        assert outcome(hub) == f"runs {name}"
        assert hub.get("/api/models")["gateways"][0]["model"] == name
        assert hub.fetch(f"/api/models/{name}/send", T07)[0] == 409

        assert hub.fetch("/api/models/roll-back", T07)[0] == 202
        assert outcome(hub) == f"runs {before['model']}"
