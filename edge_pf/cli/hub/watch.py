"""`edge-pf watch`: follow reports and alarms in a terminal, straight from the broker."""

import argparse
import logging
import sys
import time

from edge_pf.cli.shared.network_options import add_broker_arguments, broker_options
from edge_pf.errors import EdgePfError
from edge_pf.hub.receiving.incoming import Dropped, topic_filters
from edge_pf.hub.terminal import Narrator, printable, subscription
from edge_pf.wire.messages import encode, require_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--site", metavar="NAME", help="show only this site")
    parser.add_argument("--turbine", metavar="NAME", help="show only turbines of this name")
    parser.add_argument("--alarms", action="store_true", help="leave out the routine reports")
    parser.add_argument("--json", action="store_true", help="print each message as a line of JSON, with its topic")
    add_broker_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    site = "+" if arguments.site is None else require_name("--site", arguments.site)
    turbine = "+" if arguments.turbine is None else require_name("--turbine", arguments.turbine)
    topics = [topic for topic in topic_filters(site, turbine) if not (arguments.alarms and topic.endswith("/rul"))]
    narrator = Narrator()
    logging.basicConfig(level=logging.ERROR, format="edge-pf: %(message)s")
    with subscription(broker_options(arguments), topics) as (link, arrivals):
        # A wrong address or login should end the command at once. Later outages are sat out.
        while not link.subscribed.is_set():
            if link.problem:
                raise EdgePfError(link.problem)
            time.sleep(0.02)
        logging.getLogger().setLevel(logging.INFO)
        print("Listening; Ctrl-C stops.", file=sys.stderr)
        while True:
            item = arrivals.get()
            if isinstance(item, Dropped):
                print("edge-pf: dropped", printable(item.detail), file=sys.stderr)
            elif narrator.is_news(item):
                as_json = arguments.json and encode(item.fields | {"topic": str(item.topic)}).decode()
                print(as_json or narrator.line(item), flush=True)
