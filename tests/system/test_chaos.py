"""A real gateway, broker, hub, database and destinations, which are killed and restored at random."""

import random
import re
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from itertools import pairwise

import pytest

from tests.support.gateway import GatewayProcess, append_rows, csv_channel, levels, write_config
from tests.support.hub import HubProcess, database_down, hurried, notify_flags
from tests.support.recipients import web_server
from tests.support.waiting import wait_until

PARTS = ("gateway", "broker", "hub", "database")
DESTINATIONS = ("chat", "webhook")
BLINDNESS = {  # what a lasting failure of each part is called, by the webhook and by the chat
    "gateway": ("gateway_silent", "gateway silent"),
    "broker": ("hub_outage", "outage of the hub"),
    "database": ("hub_outage", "outage of the hub"),
}


class Farm:
    """Each destination's posts are marked with the number of times that the hub had been killed."""

    def __init__(self, folder, broker, storage, request, bearings):
        self._folder, self._broker, self._storage, self._request = folder, broker, storage, request
        self._running = ExitStack()
        request.addfinalizer(self._running.close)
        self._kills, self._down = 0, set()
        self.chat, self.webhook = map(self._destination, DESTINATIONS)
        flags = notify_flags(folder, "gather_s = 0\nrepeat_s = 0", chat=f"json://{self.chat.address}/")
        program = hurried({"hub.notify.flapping.FLAPPING_EPISODES": 1000})  # hours of failures pass in seconds here
        flags += ("--webhook", f"http://{self.webhook.address}/")
        self.hub = self._running.enter_context(
            HubProcess(folder, broker.port, *flags, storage=storage, program=program)
        )
        channels = [csv_channel(f"b{number}", silence_s=86_400) for number in range(bearings)]
        for channel in channels:
            append_rows(folder / channel["source"]["path"], levels(0, 5))
        config = write_config(folder, broker.options(), channels, mqtt={"heartbeat_s": 1})
        self.gateway = self._running.enter_context(GatewayProcess(config))
        wait_until(lambda: self.hub.get("/api/gateways"), "the gateway's status")

    def _destination(self, name):
        def answer(post):
            post["kills"] = self._kills
            return 503 if name in self._down else 200

        server = self._running.enter_context(web_server())
        server.answer = answer
        return server

    @contextmanager
    def broken(self, part):
        if part == "database":
            with database_down(self._storage, self._request):
                yield
        elif part in DESTINATIONS:
            self._down.add(part)
            yield
            self._down.remove(part)
        else:
            process = {"gateway": self.gateway, "broker": self._broker, "hub": self.hub}[part]
            process.kill()
            yield
            if part == "hub":
                self._kills += 1
                self.hub.start(wait_for_broker=False)
            else:
                process.start()

    def damage(self, bearing):
        append_rows(self._folder / f"b{bearing}.csv", levels(5, 40, value=20.0))

    def headlines(self):
        """What the chat has been told, each with its post."""
        pattern = r"^(?:Critical|Warning|Cleared)[^:\n]*: (?:outage of the hub|[\w ]+ at [\w/]+)"
        posts = self.chat.accepted()
        return [
            (found, post)
            for post in posts
            for found in re.findall(pattern, f"{post['title']}\n{post['message']}", re.M)
        ]

    def is_open(self, kind, name):
        """For the webhook and the chat: whether the last that each heard of this alarm is that it is raised."""
        states = [post["state"] for post in self.webhook.accepted() if post["kind"] == kind]
        words = [headline for headline, _ in self.headlines() if name in headline]
        return states[-1:] == ["raised"], bool(words) and "cleared" not in words[-1].lower()

    def wait_until_calm(self):
        def is_calm():
            is_told_open = any(any(self.is_open(*names)) for names in BLINDNESS.values())
            waiting = re.findall(r"^edge_pf_hub_\w+_waiting (\d+)", self.hub.fetch("/metrics")[1], re.M)
            gateways_up = not any(gateway["quiet"] for gateway in self.hub.get("/api/gateways"))
            return not is_told_open and waiting == ["0", "0"] and gateways_up and self.hub.fetch("/healthz")[0] == 200

        wait_until(is_calm, "the end of every blindness to be told")


def assert_once_but_for_a_kill(told):
    """`told` pairs what was said with the post. It may be said again only by a hub that was killed in between."""
    kills = defaultdict(list)
    for what, post in told:
        kills[what].append(post["kills"])
    assert {what: each for what, each in kills.items() if len(set(each)) < len(each) or len(each) > 2} == {}


@pytest.mark.parametrize(
    ("seed", "rounds"), [(1, 4), *(pytest.param(seed, 24, marks=pytest.mark.slow) for seed in (2, 3))]
)
def test_every_critical_and_every_lasting_blindness_is_told_once(tmp_path, broker, storage, request, seed, rounds):
    chance = random.Random(seed)
    farm = Farm(tmp_path, broker, storage, request, bearings=rounds)
    victims = [part for _ in range(rounds // len(PARTS)) for part in chance.sample(PARTS, len(PARTS))]
    for bearing, victim in enumerate(victims):
        is_lasting = victim in BLINDNESS and (bearing < len(PARTS) or chance.random() < 0.5)
        # The hub cannot start without its database, nor miss a gateway without its broker.
        others = [*DESTINATIONS] if is_lasting or victim == "database" else [*DESTINATIONS, "gateway", "broker", "hub"]
        second = chance.choice([part for part in others if part != victim])
        if is_lasting:
            farm.wait_until_calm()
        is_damaged_first = chance.random() < 0.5
        if is_damaged_first:
            farm.damage(bearing)
            time.sleep(chance.uniform(0, 0.8))  # so that the blow meets the alarm somewhere on its way
        with farm.broken(victim):
            with farm.broken(second):
                if not is_damaged_first:
                    farm.damage(bearing)
                time.sleep(chance.uniform(0, 2.5 if is_lasting else 1))
            if is_lasting:
                wait_until(lambda victim=victim: all(farm.is_open(*BLINDNESS[victim])), f"the {victim} to be missed")

    criticals = {f"Critical: threshold reached at north/t07/b{bearing}" for bearing in range(rounds)}
    wait_until(lambda: criticals <= {headline for headline, _ in farm.headlines()}, "every critical in the chat")
    farm.wait_until_calm()
    posts = farm.webhook.accepted()
    assert {post["channel"] for post in posts if post["kind"] == "threshold"} == {f"b{n}" for n in range(rounds)}
    assert_once_but_for_a_kill(((post["stream"], post["seq"], post["state"]), post) for post in posts)
    assert_once_but_for_a_kill((headline, post) for headline, post in farm.headlines() if headline in criticals)
    outage = [(headline, post["kills"]) for headline, post in farm.headlines() if "outage" in headline]
    assert all(one != following for one, following in pairwise(outage))
