"""`edge-pf demo`: two months of a simulated wind farm in half a minute, as an MQTT subscriber sees them."""

import argparse
import importlib
import time

from edge_pf.cli.analysis.termination import exiting_on_termination
from edge_pf.cli.shared.network_options import listen_address
from edge_pf.errors import EdgePfError, needs_extra
from edge_pf.hub.receiving.incoming import Message, topic_filters
from edge_pf.hub.terminal import Arrivals, Narrator, subscription
from edge_pf.offline.demo.farm import DAYS, STEP_S, Farm, Turbine, Wear
from edge_pf.times import DAY_S, spoken_duration

FAILURE_DAY = 63
WEAR = Wear("hss", onset_day=22, failure_day=FAILURE_DAY)
WARMING = Turbine("south", "t11", Wear("gen-temp", onset_day=30))
FAILING = Turbine("north", "t02", WEAR)
LOSING_POWER = Turbine("south", "t12")
TURBINES = (Turbine("north", "t01"), FAILING, WARMING, LOSING_POWER)
POWER_CUT_DAY = 45

RUN_S = 24.0
MOST_LAG_S = 20.0
MOST_START_S = 60.0
TICK_S = 0.2
SHOWN_EVERY_S = 3 * DAY_S


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--keep", action="store_true", help="keep the farm and its page running until Ctrl-C")
    parser.add_argument(
        "--listen", metavar="HOST:PORT", default="127.0.0.1:0", help="the page's address, on this computer"
    )


@exiting_on_termination()
def run(arguments: argparse.Namespace) -> int:
    with needs_extra("demo"):
        for package in ("amqtt", "flask", "waitress"):
            importlib.import_module(package)
    listen_address(arguments.listen)
    _say(f"Starting a broker, a hub and {len(TURBINES)} gateways on this computer. The readings are simulated.")
    with Farm(TURBINES, arguments.listen) as farm, subscription(farm.broker, topic_filters()) as (_, arrivals):
        _say(f"\nFleet page: {farm.page}\n")
        narrator = Narrator()
        _await_gateways(farm, arrivals, narrator)
        _say(
            f"\n{DAYS} days pass in {RUN_S:.0f} seconds. The bearing {FAILING.site}/{FAILING.name}/{WEAR.channel} "
            f"will start to wear, one of {WARMING.site}/{WARMING.name} will run warm, "
            f"and {LOSING_POWER.site}/{LOSING_POWER.name} will lose power.\n"
            "An MQTT subscriber receives every alarm below, and these among the first bearing's reports:\n"
        )
        last = _play(farm, arrivals, narrator)
        true_rul_s = farm.time_s(FAILURE_DAY) - (last.time_s or 0)
        _say(f"\nAt that last report, the simulated bearing really had {spoken_duration(true_rul_s)} left.")
        if not arguments.keep:
            _say("Stopping everything. To keep the page open, run the demo with --keep.")
            return 0
        _say(f"The page stays at {farm.page} until you press Ctrl-C.")
        while True:
            _show_news(narrator, _tick(farm, arrivals))


def _await_gateways(farm: Farm, arrivals: Arrivals, narrator: Narrator) -> None:
    waiting, deadline_s = {turbine.name for turbine in TURBINES}, time.monotonic() + MOST_START_S
    while waiting:
        if time.monotonic() > deadline_s:
            raise EdgePfError(f"the demo's gateways did not come online within {MOST_START_S:.0f} seconds")
        messages = _tick(farm, arrivals)
        waiting -= {message.topic.turbine for message in messages}
        _show_news(narrator, messages)


def _play(farm: Farm, arrivals: Arrivals, narrator: Narrator) -> Message:
    """Run the farm up to today. Returns the failing bearing's last report."""
    started_s, show_from_s, has_power = time.monotonic(), 0.0, True
    while (elapsed_s := time.monotonic() - started_s) < RUN_S + MOST_LAG_S:
        day = DAYS * elapsed_s / RUN_S
        farm.advance_to(day)
        if has_power and day >= POWER_CUT_DAY:
            farm.cut_power(LOSING_POWER)
            has_power = False
        for message in _tick(farm, arrivals):
            topic, time_s = message.topic, message.time_s or 0
            if topic.leaf != "rul":
                _show_news(narrator, [message])
            elif (topic.turbine, topic.channel) == (FAILING.name, WEAR.channel):
                is_last = time_s >= farm.time_s(DAYS) - STEP_S
                if is_last or time_s >= show_from_s:
                    _show_news(narrator, [message])
                    show_from_s = time_s + SHOWN_EVERY_S
                if is_last:
                    return message
    raise EdgePfError("this computer is too busy to keep up with the demo; try again when it is idle")


def _tick(farm: Farm, arrivals: Arrivals) -> list[Message]:
    """What arrives in the next moment."""
    farm.require_running()
    time.sleep(TICK_S)
    items = [arrivals.get() for _ in range(arrivals.qsize())]
    return [item for item in items if isinstance(item, Message)]


def _show_news(narrator: Narrator, messages: list[Message]) -> None:
    for message in filter(narrator.is_news, messages):
        _say(narrator.line(message))


def _say(text: str) -> None:
    print(text, flush=True)
