"""Each kind of live source carries a simulated fault through a real gateway and broker to an alarm at a real hub."""

import json
import time
from contextlib import ExitStack
from itertools import chain, repeat

from tests.support.broker import Broker, Subscriber
from tests.support.gateway import GatewayProcess, csv_channel, write_config
from tests.support.hub import HubProcess
from tests.support.modbus import Controller, RtuUnits, float_words
from tests.support.sources import FLOAT, sparkplug
from tests.support.waiting import wait_until

LEVELS = [2.0, 2.1, 2.0, 9.0, 9.2, 9.1, 9.3, 9.2, 9.4, 9.3, 9.5, 9.4]  # the threshold is 8


def failing_register():
    levels = chain(LEVELS[2:], repeat(9.6))
    return lambda: float_words(next(levels))


def test_a_fault_from_each_source_is_an_alarm_at_the_hub_while_a_dead_unit_holds_up_none(tmp_path):
    with ExitStack() as running:
        broker = running.enter_context(Broker(tmp_path, extra="log_type all"))
        serial = running.enter_context(RtuUnits({1: failing_register(), 2: float_words(2.0), 3: [1900]}))
        converter = running.enter_context(RtuUnits({1: failing_register()}, over_tcp=True))
        swapped = running.enter_context(Controller([0x1441, 0xCDCC]))
        sources = {
            "serial": serial.source(every_s=1),
            "healthy": serial.source(every_s=1, unit=2),
            "dead": serial.source(every_s=1, unit=9, timeout_s=0.1),
            "converter": converter.source(every_s=1),
            "swapped": swapped.source(every_s=1, byte_order="little"),
            "sparkplug": {"kind": "sparkplug", "group": "north", "node": "t07", "device": "cms", "metric": "Hss/Rms"},
            "wildcard": {"kind": "mqtt", "topic": "cms/+/data", "field": "v", "time_field": "t", "where": "addr=a1"},
        }
        channels = [csv_channel(name, source=source, rated_power=2000) for name, source in sources.items()]
        power = serial.source(unit=3, type="uint16", within_s=86_400)
        config = write_config(tmp_path, broker.options(), channels, power_source=power)
        hub = running.enter_context(HubProcess(tmp_path, broker.port))
        sender = running.enter_context(Subscriber(broker.options(), "edge-pf/v1/+/+/+/rul"))
        gateway = running.enter_context(GatewayProcess(config))
        wait_until(lambda: all(f"{end} (QoS 1)" in broker.log for end in ("t07/cms", "+/data")), "the subscriptions")

        for row, level in enumerate(LEVELS):
            time_s = time.time() - 60 * (len(LEVELS) - row)
            named = {"name": "Hss/Rms", "datatype": FLOAT} if row == 0 else {}
            payload = sparkplug(time_s, {"alias": 5, "float_value": level} | named)
            sender.publish(f"spBv1.0/north/{'DBIRTH' if named else 'DDATA'}/t07/cms", payload)
            for addr, value in (("b2", 0.8), ("a1", level)):
                sender.publish(f"cms/{addr}/data", json.dumps({"addr": addr, "t": time_s, "v": value}).encode())

        def alarmed():
            return {alarm["channel"] for alarm in hub.get("/api/alarms") if alarm["kind"] == "threshold"}

        wait_until(lambda: alarmed() >= sources.keys() - {"healthy", "dead"}, "the alarms", timeout_s=120)
        assert "healthy" not in alarmed()
        [problem] = gateway.wait_for(lambda status: len(status["problems"]) == 1, "one problem")["problems"]
        assert problem.startswith("dead: holding register 0 of unit 9")
        assert [report["value"] for report in sender.on("/wildcard/")] == LEVELS[: len(sender.on("/wildcard/"))]
        assert not any("ungated" in report["flags"] for report in sender.on("/rul"))
    assert serial.collisions == 0


def test_a_backlog_after_live_readings_leaves_the_alarm_and_the_last_report_alone(tmp_path):
    channel = csv_channel(source={"kind": "mqtt", "topic": "hss", "field": "v", "time_field": "t"})
    now_s = time.time()

    def send(levels, until_s):
        for row, level in enumerate(levels, 1 - len(levels)):
            sensor.publish("hss", json.dumps({"t": until_s + 600 * row, "v": level}).encode())

    with (
        Broker(tmp_path, extra="log_type all") as broker,
        Subscriber(broker.options()) as sensor,
        GatewayProcess(write_config(tmp_path, broker.options(), [channel])) as gateway,
    ):
        wait_until(lambda: "hss (QoS 1)" in broker.log, "the subscription")
        send(LEVELS, now_s)
        gateway.wait_for_readings(len(LEVELS))
        gateway.stop()
        send([2 + row % 7 / 100 for row in range(300)], now_s - 86_400)
        gateway.start()
        state = gateway.wait_for_readings(300)["channels"]["hss"]
    assert (state["used"], state["report"]["value"]) == (0, LEVELS[-1])
    assert "threshold" in [alarm["kind"] for alarm in state["alarms"]]
