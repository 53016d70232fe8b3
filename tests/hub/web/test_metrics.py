from prometheus_client.parser import text_string_to_metric_families

from tests.support.hub import START_S, alarm, report, status


def scrape(client, name):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return [(s.labels, s.value) for family in families for s in family.samples if s.name == f"edge_pf_{name}"]


def test_prometheus_reads_the_fleet(desk, client):
    desk.receive(report(1, rul_days=1), alarm(4), status(online=False))
    gateway = {"site": "north", "turbine": "t07"}
    channel = gateway | {"channel": "hss"}
    assert (channel | {"percentile": "p50"}, 86_400) in scrape(client, "channel_rul_seconds")
    assert scrape(client, "alarm_open") == [
        (channel | {"kind": "onset", "severity": "warning", "acknowledged": "false"}, 1)
    ]
    assert scrape(client, "gateway_up") == [(gateway, 0)]
    assert scrape(client, "gateway_last_contact_timestamp_seconds") == [(gateway, START_S)]
    assert (gateway | {"state": "missing"}, 2) in scrape(client, "gateway_gap_messages")
    assert scrape(client, "hub_stored_total") == [({}, 2)]


def test_a_text_cannot_break_out_of_its_label(desk, client):
    text = 'x\\"} 1\nedge_pf_gateway_up 7\n#\\'
    desk.receive(status(model=text))
    assert [labels["model"] for labels, _ in scrape(client, "gateway_info")] == [text]
    assert [value for _, value in scrape(client, "gateway_up")] == [1]
