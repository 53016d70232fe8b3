"""What a generator channel of the real service writes to the disk in a day. Linux only; run with -s to see it.

A simulated second for each minute stands in for the stream, since the channel stores by the samples' clock.
"""

from dataclasses import asdict, replace

import pytest

from tests.benchmarks.test_gateway_footprint import proc_value, report
from tests.support.broker import Subscriber
from tests.support.gateway import GatewayProcess, write_config
from tests.support.generator import MACHINE, as_message, pieces, recording
from tests.support.waiting import wait_until

TOPIC = "converter/samples"
MINUTES_A_DAY, WARM_UP = 1440, 60


@pytest.mark.slow
@pytest.mark.parametrize("tables", [{"machine": asdict(MACHINE)}, {}], ids=["with a machine", "stator alone"])
def test_a_day_writes_at_most_10_mb(tmp_path, broker, benchmark, capsys, tables):
    channel = {"name": "dfig", "kind": "generator", "source": {"kind": "mqtt", "topic": TOPIC}} | tables
    seconds = pieces(recording(None, 120, three_phase=True), 1000)

    def send(first, count):
        for minute in range(first, first + count):
            sender.publish(TOPIC, as_message(replace(seconds[minute % 120], start_s=1.8e9 + 60 * minute)))
            if (minute + 1) % 15 == 0:  # or a backlog's blocks would share their commits
                gateway.wait_for_readings(minute + 1)

    def is_listening():
        sender.publish(TOPIC, b"hello")
        return gateway.status()["problems"]

    config = write_config(tmp_path, broker.options(), [channel])
    with Subscriber(broker.options()) as sender, GatewayProcess(config) as gateway:
        wait_until(is_listening)
        send(0, WARM_UP)
        counters = f"/proc/{gateway.process.pid}/io"
        before = proc_value(counters, "write_bytes")
        benchmark.pedantic(send, (WARM_UP, MINUTES_A_DAY), rounds=1)
        written_mb = (proc_value(counters, "write_bytes") - before) / 1e6
        assert not sender.on("/alarm/")
    if written_mb == 0:
        pytest.skip("the temporary folder is not on a disk that counts its writes")
    report(benchmark, capsys, written_mb_a_day=written_mb)
    assert written_mb <= 10
