import io
import json
import time
import tomllib

import pytest

from edge_pf.cli import main
from edge_pf.cli.gateway import init as init_command
from edge_pf.gateway.config.load import load_config
from tests.deploy.shipped import ShippedBroker, uncommented
from tests.support.broker import Subscriber, free_port
from tests.support.gateway import GatewayProcess
from tests.support.hub import HubProcess
from tests.support.opcua import NAMESPACE, Controller
from tests.support.waiting import wait_until

NAMES = "--site", "north", "--turbine", "t07"
HSS = "--channel", "hss", "hss_rms", "threshold=8"
SCADA = """\
time,power_kw,gen_rpm,wind_speed,hss_rms,main_rms,state
2026-01-01 00:00,1200,1500,9.1,2.1,0.7,run
2026-01-01 00:10,1300,1510,9.3,2.2,0.8,run
"""


class Init:
    def __init__(self, folder, capsys, monkeypatch):
        self.path, self._capsys, self._monkeypatch = folder / "edge-pf.toml", capsys, monkeypatch
        self.status = self.output = None

    def __call__(self, *flags, answers=()):
        self._monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{answer}\n" for answer in answers)))
        self.status = main(["init", "--config", str(self.path), "--wait", "1", *map(str, flags)])
        self.output = "".join(self._capsys.readouterr())
        return self.status

    @property
    def config(self):
        assert self.path.exists(), self.output
        return tomllib.loads(self.path.read_text())

    @property
    def sources(self):
        return [channel["source"] for channel in self.config["channel"]]


@pytest.fixture
def init(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scada.csv").write_text(SCADA)
    return Init(tmp_path, capsys, monkeypatch)


@pytest.fixture
def online(broker):
    return *NAMES, "--broker", f"127.0.0.1:{broker.port}"


@pytest.fixture(scope="module")
def controller():
    with Controller() as controller:
        for name, value in {
            "Hss.Rms": 2.1,
            "Generator.Speed": 1500,
            "Grid.ActivePower": 1200.0,
            "State": "run",
        }.items():
            controller.set(name, value)
        controller.set("Generator.DE", 61)
        controller.set_unit("Generator.DE", "°C")
        controller.set("Weather.AmbientTemp", -3.5)
        yield controller


def test_answers_lead_from_nothing_to_a_report_at_the_hub(tmp_path, init, broker):
    gateway = ["north", "t 07", "t07", f"127.0.0.1:{broker.port}", "", ""]
    sources = ["nowhere.csv", "scada.csv", ""]
    channels = ["rms", "4", "", "", "-1", "8", "main_rms", "hss-rms", "main", "v", "3.5", ""]
    assert init(answers=[*gateway, *sources, *channels, "", "none"]) == 0, init.output
    for explanation in ("must be 1 to 64 letters", "cannot be read", "one of these", "above zero", "already named"):
        assert explanation in init.output
    assert "accepted a test message" in init.output
    conditions = {"rpm_column": "gen_rpm", "power_column": "none"}
    assert init.config["channel"] == [
        {
            "name": name,
            "threshold": limit,
            "source": {"kind": "csv", "path": "scada.csv", "column": column} | conditions,
        }
        for name, column, limit in (("hss-rms", "hss_rms", 8), ("main", "main_rms", 3.5))
    ]
    with HubProcess(tmp_path, broker.port) as hub, GatewayProcess(init.path):
        wait_until(lambda: len(hub.stored()) == 4, "both channels' reports")


def test_the_files_beside_the_config_are_offered_for_the_shipped_broker(tmp_path, init):
    with ShippedBroker(tmp_path) as broker:
        (tmp_path / "ca.crt").write_bytes((broker.certificates / "ca.crt").read_bytes())
        (tmp_path / "mqtt-password").write_bytes(broker.password_file.read_bytes())
        answers = [f"127.0.0.1:{broker.port}", "", "", "", "hss_rms", "", "", "8", "", "", ""]
        assert init(*NAMES, "--source", "scada.csv", answers=answers) == 0, init.output
    login = {"username": "north/t07", "password_file": "mqtt-password", "ca_file": "ca.crt"}
    assert init.config["mqtt"] == {"host": "127.0.0.1", "port": broker.port} | login


def test_flags_ask_nothing_and_the_optional_lines_are_valid(init, online):
    assert init(*online, "--source", "scada.csv", "missing=[7999]", "--time-zone", "Europe/Berlin", *HSS) == 0
    assert "Taking 'gen_rpm' for the shaft speed" in init.output
    assert init.sources == [
        {"kind": "csv", "path": "scada.csv", "time_zone": "Europe/Berlin", "missing": [7999], "column": "hss_rms"}
        | {"rpm_column": "gen_rpm", "power_column": "power_kw"}
    ]
    init.path.write_text(uncommented(init.path.read_text()))
    assert load_config(init.path).channels["hss"].spec.settings.threshold == 8


def test_a_farms_long_table_is_narrowed_to_this_turbine_and_offers_its_tags(tmp_path, init, online):
    rows = [
        f"2026-01-01 {hour:02}:00,{turbine},{tag},{level + hour / 100}\n"
        for hour in range(24)
        for turbine in ("T06", "T07")
        for tag, level in (("hss_rms", 2), ("gen_rpm", 1500))
    ]
    (tmp_path / "farm.csv").write_text("".join(["time,turbine,tag,value\n", *rows]))
    assert init("--list", "--source", "farm.csv") == 2
    assert "as in where=turbine=T06" in init.output
    assert init(*online, "--source", "farm.csv", *HSS) == 0, init.output
    where = {"turbine": "T07", "tag": "hss_rms"}
    assert init.sources == [{"kind": "csv", "path": "farm.csv", "where": where, "rpm_column": "gen_rpm"}]


def test_a_temperature_is_known_by_its_name_and_needs_no_threshold(tmp_path, init, online):
    (tmp_path / "heat.csv").write_text("time,Ambient (°F),Bearing (°F),T2,Vib (mm/s)\n2026-01-01 00:00,40,120,118,2\n")
    channels = ["bearing", "", "", "", "T2", "", "t", "200", "vib", "", "", "generator-bc", "8", ""]
    assert init(*online, "--source", "heat.csv", answers=[*channels, "", "", ""]) == 0, init.output
    assert [{key: channel[key] for key in channel if key != "source"} for channel in init.config["channel"]] == [
        {"name": "bearing-f", "quantity": "temperature", "unit": "°F"},
        {"name": "t2", "quantity": "temperature", "threshold": 200},
        {"name": "vib-mm-s", "unit": "mm/s", "threshold": 8},
    ]
    assert init.sources[0]["ambient_column"] == "Ambient (°F)"


FARM = """\
time,WTG01 Power (kW),WTG01 Gear Oil Temp (°C),WTG01 Gear Bearing Temp (°C),\
WTG02 Power (kW),WTG02 Gear Oil Temp (°C),WTG02 Nacelle Temp (°C),WTG02 Gear Bearing Temp (°C)
2026-01-01 00:00,1200,50,60,1300,52,25,63
"""
GEAR = "--channel", "gear", "WTG02 Gear Bearing Temp"


def test_it_takes_the_same_turbines_power_says_so_and_offers_references(tmp_path, init, online):
    (tmp_path / "farm.csv").write_text(FARM)
    assert init(*online, "--source", "farm.csv", *GEAR) == 0, init.output
    assert (
        "gear: value: WTG02 Gear Bearing Temp (°C); speed: none; power: WTG02 Power (kW); ambient: none" in init.output
    )
    assert "--reference 'WTG02 Gear Oil Temp (°C)' --reference 'WTG02 Nacelle Temp (°C)'" in init.output
    assert "reference_columns" not in init.sources[0]


def test_channels_of_two_turbines_are_not_given_one_power(tmp_path, init, online):
    (tmp_path / "farm.csv").write_text(FARM)
    assert init(*online, "--source", "farm.csv", *GEAR, "--channel", "other", "WTG01 Gear Bearing Temp") == 0
    gear, other = (line for line in init.output.splitlines() if line.startswith("ok") and "value:" in line)
    assert "power: WTG02 Power" in gear
    assert "power: WTG01 Power" in other


def test_it_asks_about_each_likely_reference(tmp_path, init, online):
    (tmp_path / "farm.csv").write_text(FARM)
    answers = ["7", "", "", "", "", "", "", "", "", "maybe", "no"]
    assert init(*online, "--source", "farm.csv", answers=answers) == 0, init.output
    assert init.sources[0]["reference_columns"] == ["WTG02 Gear Oil Temp (°C)"]


def test_a_reference_from_another_source_gets_its_own_and_its_unit_is_checked(tmp_path, init, online, controller):
    (tmp_path / "heat.csv").write_text(f"time,Bearing (°F)\n{time.time():.0f},140\n")
    sources = "--source", "heat.csv", "--source", controller.url
    assert init(*online, *sources, "--channel", "nde", "Bearing", "--reference", "Generator.DE") == 0, init.output
    reference = {"kind": "opcua", "node": f"nsu={NAMESPACE};s=Generator.DE"}
    assert init.config["channel"][0]["reference_sources"] == {"Generator.DE": reference}
    assert "Generator.DE is in °C, but must be in the channel's °F" in init.output


def test_a_variables_unit_comes_from_the_server(init, online, controller):
    assert init(*online, "--source", controller.url, "--channel", "de", "Generator.DE") == 0
    assert (init.config["channel"][0]["quantity"], init.config["channel"][0]["unit"]) == ("temperature", "°C")
    assert init.config["ambient_source"]["node"].endswith("s=Weather.AmbientTemp")


def test_a_failed_check_keeps_the_config_and_gives_status_1(init):
    assert init(*NAMES, "--broker", f"127.0.0.1:{free_port()}", "--source", "scada.csv", *HSS) == 1
    assert "failed broker" in init.output
    assert init.config["turbine"] == "t07"


def test_a_servers_nodes_are_listed_and_written_by_their_namespaces_uri(init, online, controller):
    assert init("--list", "--source", controller.url) == 0
    assert [line.split()[1:3] for line in init.output.splitlines() if "no.  signal" not in line] == [
        ["Hss.Rms", "2.1"],
        ["Generator.Speed", "1500"],
        ["Generator.DE", "61"],
        ["Grid.ActivePower", "1200"],
        ["Weather.AmbientTemp", "-3.5"],
    ]
    assert "no.  signal" in init.output
    assert not init.path.exists()
    assert init(*online, "--source", controller.url, "--channel", "hss", "ns=2;s=Hss.Rms", "threshold=8") == 0
    assert init.sources == [{"kind": "opcua", "every_s": 600, "node": f"nsu={NAMESPACE};s=Hss.Rms"}]
    assert init.config["opcua"] == {"url": controller.url}
    assert init.config["power_source"] == {"kind": "opcua", "node": f"nsu={NAMESPACE};s=Grid.ActivePower"}


def test_a_recorders_folder_takes_its_speed_from_the_controller(tmp_path, init, online, controller):
    (tmp_path / "waves").mkdir()
    sources = "--source", "waves", "scale=50", "--source", controller.url, "node=ns=2;s=Generator"
    assert init(*online, *sources, "--channel", "hss", "kurtosis", "threshold=6") == 0, init.output
    assert init.sources == [{"kind": "folder", "path": "waves", "scale": 50, "indicator": "kurtosis"}]
    assert init.config["rpm_source"]["node"].endswith("s=Generator.Speed")
    assert "power_source" not in init.config


def test_the_fields_of_topics_are_found_with_their_time_and_their_labels(init, online, broker):
    now_ms = int(time.time() * 1000)
    tags = [{"id": "Main.Rms", "v": 0.7, "q": True, "t": now_ms}, {"id": "Fan.Rms", "v": 9, "q": True, "t": now_ms}]
    messages = {"hss": {"ts": now_ms, "uptime": 5, "rms": 2.1, "rpm": 1500}, "kw": 1200, "plc": {"values": tags}}
    with Subscriber(broker.options()) as sensor:
        for name, message in messages.items():
            sensor.publish(f"nacelle/{name}", json.dumps(message).encode(), retain=True)
        sensor.wait_for_broker()
        channels = "--channel", "hss", "nacelle/hss rms", "threshold=8"
        channels += "--channel", "main", "nacelle/plc Main.Rms", "threshold=3"
        assert init(*online, "--source", "mqtt:nacelle/#", *channels) == 0, init.output
    assert init.sources == [
        {"kind": "mqtt", "topic": "nacelle/hss", "time_field": "ts", "field": "rms", "rpm_field": "rpm"},
        {"kind": "mqtt", "topic": "nacelle/plc", "time_field": "values.t", "field": "values.v"}
        | {"where": {"values.id": "Main.Rms"}},
    ]
    assert init.config["rpm_source"] == {"kind": "mqtt", "topic": "nacelle/hss", "time_field": "ts", "field": "rpm"}
    assert init.config["power_source"] == {"kind": "mqtt", "topic": "nacelle/kw"}


def test_offline_it_takes_the_signals_as_they_are_named(init):
    column = 'RMS "raw"\\ [µ] # 1'
    sources = "--source", "later.csv", "--source", "mqtt://[::1]:1884/kw", "--source", "opc.tcp://controller"
    signals = "--channel", "hss", f"later.csv:{column}", "threshold=8", "--power", "kw", "--rpm", "ns=2;i=7"
    assert init(*NAMES, "--offline", *sources, *signals) == 0, init.output
    assert init.sources == [{"kind": "csv", "path": "later.csv", "column": column}]
    assert init.config["power_source"] == {"kind": "mqtt", "host": "::1", "port": 1884, "topic": "kw"}
    assert init.config["rpm_source"] == {"kind": "opcua", "node": "ns=2;i=7"}


def test_a_config_is_replaced_only_when_asked_and_only_by_one_that_loads(tmp_path, init):
    init.path.write_text("# mine")
    flags = *NAMES, "--offline", "--source", "scada.csv"
    assert (init(*flags, *HSS), init(*flags, answers=[""])) == (2, 2)
    assert "--force replaces it" in init.output
    assert init(*flags, *HSS, "particels=50", "--force") == 2
    assert "edge-pf.toml.draft" in init.output
    assert init.path.read_text() == "# mine"
    assert init(*flags, *HSS, "--force") == 0
    assert {path.name for path in tmp_path.iterdir()} == {"scada.csv", "edge-pf.toml", "edge-pf.toml.old"}
    assert (tmp_path / "edge-pf.toml.old").read_text() == "# mine"


def test_the_installers_untouched_example_gives_way_and_its_command_runs_the_check(tmp_path, init, monkeypatch):
    example, command = tmp_path / "example.toml", tmp_path / "edge-pf"
    for path in (example, init.path):
        path.write_text("# an example")
    command.write_text('#!/bin/sh\necho "$1" > ran; exit 1')
    command.chmod(0o755)
    monkeypatch.setattr(init_command, "INSTALLERS_EXAMPLE", example)
    monkeypatch.setenv("EDGE_PF_COMMAND", str(command))
    assert init(*NAMES, "--source", "scada.csv", *HSS) == 1
    assert (init.config["site"], (tmp_path / "ran").read_text()) == ("north", "check\n")


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (HSS, "also give --site and --turbine and --source"),
        (NAMES, "to run unattended, give --channel"),
        ((*NAMES, "--source", "scada.csv", "--channel", "hss"), "a name of its own and a signal"),
        ((*NAMES, "--source", "scada.csv", "--channel", "hss", "peak"), "no signal 'peak'; there are 'power_kw'"),
        ((*NAMES, "--source", "scada.csv", *HSS, "8"), "write an option as KEY=VALUE"),
        ((*NAMES, "--source", "scada.csv", *HSS, "--reference", "main_rms"), "is for temperature channels"),
        ((*NAMES, "--source", "http://controller/data", *HSS), "a source is a file"),
        ((*NAMES, "--source", "mqtt://edge:secret@localhost/rms", *HSS), "a login goes in"),
        ((*NAMES, "--source", "opc.tcp://controller", "password=secret", *HSS), "use password_file"),
        ((*NAMES, "--offline", "--source", "a.csv", "--source", "b.csv", *HSS), "as in a.csv:hss_rms"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(init, flags, advice):
    assert init(*flags) == 2
    assert advice in init.output
    assert "secret" not in init.output
    assert not init.path.exists()


def test_it_names_the_units_that_its_check_names(tmp_path, init, online):
    (tmp_path / "hss.csv").write_text("time,rms,rpm,power_kw\n2026-01-01 00:00,2,1500,900\n")
    assert init(*online, "--source", "hss.csv", "--channel", "hss", "rms") == 0, init.output
    assert init.output.count("speed: rpm; power: power_kw (kW)") == 2
