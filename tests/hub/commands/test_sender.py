"""Orders and the sender on the hub's database, with the test as broker and gateway."""

import json

import pytest

from edge_pf.hub.commands import models, orders
from edge_pf.hub.commands.sender import CommandSender
from edge_pf.hub.storage.fleet import Scope
from edge_pf.times import iso_time
from edge_pf.wire.commands import ORDER_LIFE_S, PIECE_BYTES, WINDOW_BYTES, Command, Offer, gateway_key, seal, unseal
from edge_pf.wire.messages import MAX_PAYLOAD_BYTES
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.commands import FLEET_KEY
from tests.support.hub import alarm, status


class Post:
    def __init__(self, desk):
        self.desk, self._sent = desk, []
        self.offer()

    def offer(self, at="north/t07", model="default-0", allow=("reset", "model"), key=None, alarm_seqs=(), **fields):
        self.desk.now_s += 1
        sealed = seal(key or gateway_key(FLEET_KEY, at), Offer(f"c{self.desk.now_s}", **fields))
        told = {"commands": {"allow": allow} | sealed, "channels": ["hss", "main"], "model": model}
        self.desk.receive(status(at, time=iso_time(self.desk.now_s), alarm_seqs=alarm_seqs, **told))

    def order(self, function, *arguments):
        with self.desk.database.writing() as db:
            return function(db, *arguments, "ada", self.desk.now_s)

    def reset(self, channel="hss"):
        return self.order(orders.order_reset, Scope("north", "t07", channel), self.desk.now_s)

    def publish(self, topic, payload):
        assert len(payload) <= MAX_PAYLOAD_BYTES
        key = gateway_key(FLEET_KEY, topic.removeprefix("edge-pf/v1/").removesuffix("/command"))
        self._sent.append(unseal(key, Command, json.loads(payload)))
        return len(self._sent)

    def round(self):
        """Each by a new sender, as if another hub had taken over. Returns what it sent."""
        self._sent = []
        CommandSender(self.desk.database, BrokerOptions("127.0.0.1"), FLEET_KEY).do_round(self, self.desk.now_s)
        return self._sent

    def states(self):
        with self.desk.database.reading() as db:
            return [(each["state"], each["outcome"]) for each in orders.listing(db, Scope())][::-1]


@pytest.fixture
def post(desk):
    return Post(desk)


def test_commands_go_one_at_a_time_and_again_with_each_offer_until_their_outcome_comes(post):
    post.reset(), post.reset("main")
    [first] = post.round()
    assert post.round() == []
    post.offer()
    [again] = post.round()
    assert (again.id, again.channel, again.challenge != first.challenge) == (first.id, "hss", True)
    post.offer(id=first.id, state="done", text="fine")
    [second] = post.round()
    assert (second.channel, post.states()) == ("main", [("done", "fine"), ("sent", None)])


def test_a_command_waits_for_an_offline_gateway_and_then_expires(post):
    post.desk.receive(status(online=False))
    post.reset()
    post.desk.now_s += ORDER_LIFE_S - 100
    assert post.round() == []
    post.offer()
    [command] = post.round()
    assert command.valid_s == 99
    post.desk.now_s += 100
    post.offer()
    assert (post.round(), post.states()[0][0]) == ([], "expired")
    post.offer(id=command.id, state="done", text="just in time")
    post.round()
    assert post.states() == [("done", "just in time")]


@pytest.mark.parametrize(("kind", "state"), [("threshold", "failed"), ("silent", "sent")])
def test_an_older_gateway_gets_a_reset_only_once_the_hub_knows_that_it_wipes_no_later_alarm(post, kind, state):
    post.reset()
    post.offer(alarm_seqs=[5])
    assert (post.round(), post.states()[0][0]) == ([], "waiting")
    post.desk.receive(alarm(5, kind=kind))
    post.round()
    assert post.states()[0][0] == state


@pytest.mark.parametrize(("old", "state"), [("critical", "sent"), ("warning", "failed")])
def test_an_old_bearings_alarm_that_has_eased_does_not_stop_an_older_gateways_reset(post, old, state):
    post.desk.receive(alarm(1, kind="short_rul", severity=old, time=iso_time(post.desk.now_s - 600)))
    post.reset()
    post.desk.receive(alarm(2, kind="short_rul"))
    post.offer(alarm_seqs=[2])
    post.round()
    assert post.states()[0][0] == state


def test_a_cancelled_command_is_not_sent(post):
    command_id = post.reset()
    with post.desk.database.writing() as db:
        orders.cancel(db, command_id, post.desk.now_s)
    assert (post.round(), post.states()) == ([], [("cancelled", None)])


@pytest.mark.parametrize("forgery", [{"key": bytes(32)}, {"received_bytes": "many"}])
def test_an_outcome_under_another_key_or_of_a_wrong_shape_is_not_believed(post, forgery):
    post.reset()
    [command] = post.round()
    post.offer(id=command.id, state="done", text="forged", **forgery)
    assert (post.round(), post.states()) == ([], [("sent", "the gateway's command key is not the one for its name")])


def test_what_cannot_be_done_is_refused_with_the_reason(post):
    post.reset()
    post.offer("north/t08", allow=["model"])
    post.desk.receive(status("north/t09"))
    for turbine, channel, why in [
        ("t07", "hss", "already on its way"),
        ("t07", "pitch", "no channel pitch"),
        ("t08", "hss", "does not allow"),
        ("t09", "hss", "does not allow"),
        ("t10", "hss", "no gateway north/t10"),
    ]:
        with pytest.raises(orders.RefusedError, match=why):
            post.order(orders.order_reset, Scope("north", turbine, channel), 0.0)


def test_a_large_model_goes_a_window_at_a_time_from_where_the_gateway_has_got_to(post):
    post.order(models.add, models.Upload("big-1", bytes(WINDOW_BYTES + 10), {}))
    post.order(orders.order_model, "big-1", ["north/t07"])
    [first, *_] = window = post.round()
    assert [part.offset for part in window] == list(range(0, WINDOW_BYTES, PIECE_BYTES))
    for received_bytes in (WINDOW_BYTES - PIECE_BYTES, WINDOW_BYTES):
        post.offer(id=first.id, state="receiving", received_bytes=received_bytes)
        assert [part.offset for part in post.round()] == [received_bytes]


@pytest.mark.parametrize("sent", [["a-1", "b-2"], ["a-1", "b-2", "a-1", "b-2"]])
def test_each_roll_back_goes_one_model_further_back(post, sent):
    def carried_out(running):
        [command] = post.round()
        post.offer(model=running, id=command.id, state="done", text="runs")
        post.round()
        return command.model

    post.offer("north/t08")
    post.offer("north/t09", allow=["reset"])
    for name in sent:
        post.order(models.add, models.Upload(name, b"x", {}))
        post.order(orders.order_model, name, ["north/t07"])
        assert carried_out(name) == name
    with post.desk.database.reading() as db:
        assert orders.the_rest(orders.roll_out(db), "b-2") == ["north/t08"]
    for asked in [*reversed(sent[:-1]), None]:
        post.order(orders.order_roll_back, ["north/t07"])
        assert carried_out(asked or "default-0") == asked
    with pytest.raises(orders.RefusedError, match="runs no model that this hub sent"):
        post.order(orders.order_roll_back, ["north/t07"])
