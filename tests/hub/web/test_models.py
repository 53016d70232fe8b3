"""Sending models and taking them back through the routes, with the test as the gateways."""

import pytest

from edge_pf.hub.commands import models
from tests.hub.commands.test_sender import Post


@pytest.fixture
def post(desk):
    """Three gateways that run their config's model, `default-0`, which has also been uploaded."""
    post = Post(desk)
    post.offer("north/t08"), post.offer("north/t09")
    for name in ("default-0", "new-1"):
        post.order(models.add, models.Upload(name, b"x", {}))
    return post


@pytest.fixture
def client(client_for):
    return client_for(None, commands_enabled=True)


def send(client, gateways, **more):
    return client.post("/api/models/new-1/send", json={"gateways": gateways, **more})


def carry_out(post, running):
    """Has north/t07 do its one command, and returns the model that this named."""
    [command] = post.round()
    post.offer(model=running, id=command.id, state="done", text="runs")
    post.round()
    return command.model


def audited(client):
    return [(each["action"], each["subject"], each["detail"]) for each in client.get("/api/audit").json["entries"]]


def test_the_rest_get_only_a_tried_model_and_only_as_many_as_were_agreed(post, client):
    assert "try it on a few" in send(client, "rest").json["error"]
    send(client, ["north/t07"])
    assert send(client, "rest").status_code == 409
    carry_out(post, "new-1")
    assert "has changed to 2" in send(client, "rest", count=1).json["error"]
    assert len(send(client, "rest", count=2).json["ids"]) == 2


def test_going_back_asks_for_the_configs_model_though_that_was_also_uploaded(post, client):
    send(client, ["north/t07"])
    carry_out(post, "new-1")
    client.post("/api/models/roll-back", json={"gateways": ["north/t07"]})
    assert carry_out(post, "default-0") is None
    assert audited(client)[0] == ("rolled a model back", "north/t07", "from new-1 to the model in its config")


def test_a_gateway_that_an_earlier_hub_left_on_its_copy_can_go_back_to_its_config(desk, post, client):
    send(client, ["north/t07"])
    carry_out(post, "new-1")
    client.post("/api/models/roll-back", json={"gateways": ["north/t07"]})
    with desk.database.writing() as db:
        db.execute("UPDATE commands SET model = 'default-0' WHERE model IS NULL")
    carry_out(post, "default-0")
    assert client.post("/api/models/roll-back", json={"gateways": ["north/t07"]}).status_code == 202
    assert carry_out(post, "default-0") is None


def test_a_withdrawn_model_leaves_those_that_run_it_may_have_got_it_or_wait_for_it(post, client):
    send(client, ["north/t07"])
    carry_out(post, "new-1")
    send(client, ["north/t08"])
    post.round()
    send(client, ["north/t09"])
    assert client.post("/api/models/new-1/withdraw", json={}).status_code == 202
    pending = [(each["turbine"], each["model"]) for each in client.get("/api/commands").json if not each["ended"]]
    assert sorted(pending) == [("t07", None), ("t08", None)]
    assert ("cancelled a command", "north/t09", "new-1") in audited(client)
    assert client.post("/api/models/new-1/withdraw", json={}).status_code == 409


def test_the_audit_names_the_channel_of_a_cancelled_reset(post, client):
    [command_id] = client.post("/api/channels/north/t07/main/reset", json={}).json["ids"]
    client.post(f"/api/commands/{command_id}/cancel", json={})
    assert audited(client)[0] == ("cancelled a command", "north/t07/main", "reset")
