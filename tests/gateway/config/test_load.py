from dataclasses import fields

import pytest

from edge_pf.errors import InputError
from edge_pf.gateway.config.load import load_config
from edge_pf.prognosis import Settings
from edge_pf.prognosis.zones import ZONES
from edge_pf.readers import read_trend
from edge_pf.wire.mqtt import BrokerOptions
from tests.support.gateway import write_config

CONFIG = """\
# Nørrekær, 20 °C
site = "north"
turbine = "t07"
state_dir = "state"

[mqtt]
host = "127.0.0.1"
port = 1883

[[channel]]
name = "hss"
threshold = 8.0
source = { kind = "csv", path = "hss.csv", column = "rms" }   # read from the top, then followed
"""


def load(folder, content):
    path = folder / "edge-pf.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_config(path)


@pytest.mark.parametrize(
    "content",
    [
        CONFIG,
        CONFIG.encode("utf-8-sig"),
        CONFIG.replace("\n", "\r\n").encode("utf-8-sig"),
        CONFIG.replace("\n", "\r"),
        CONFIG.replace("\n", "\r\n").encode("utf-16"),
        CONFIG.encode("utf-16-be"),
        CONFIG.encode("cp1252"),
        CONFIG.replace(" = ", "\u00a0=\u00a0").replace("\nname", "\n\tname"),
        CONFIG.rstrip() + "\r\n\x1a",
    ],
    ids=["plain", "mark", "mark_crlf", "cr", "utf16", "utf16_no_mark", "code_page", "odd_spaces", "dos_end"],
)
def test_the_config_reads_the_same_however_it_was_saved(tmp_path, content):
    config = load(tmp_path, content)
    assert (config.uplink.site, config.uplink.turbine, str(config.uplink.broker)) == ("north", "t07", "127.0.0.1:1883")
    assert config.state_dir == tmp_path / "state"
    assert config.channels["hss"].spec.settings == Settings(8.0)
    assert config.channels["hss"].spec.source.path == tmp_path / "hss.csv"


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("source", "sorce", """channel "hss": source is missing; is 'sorce' meant to be source?"""),
        ("threshold", "treshold", "threshold?"),
        ("8.0", '8.0\ncomponent = "main bearing"', "component must be a name"),
        ("8.0", "8.0\npartcles = 50", "unknown key 'partcles'; did you mean particles?"),
        ("column", "colum", """channel "hss": source: unknown key 'colum'; did you mean column?"""),
        ("port", "prot", "mqtt: unknown key 'prot'; did you mean port?"),
        ("[[channel]]", "[[channels]]", "unknown key 'channels'; did you mean channel?"),
        ("[[channel]]", "[channel]", "double brackets"),
        ("8.0", '"8"', "threshold must be"),
        ("8.0", "nan", "threshold must be"),
        ("8.0", "8,5", "decimal point"),
        ("8.0", '8.0\nmodel = "absent.onnx"', "absent.onnx: cannot read the model"),
        ('"north"', "north", "text needs quotes"),
        ('"north"', "“north”", "straight quotes"),
        ('"north"', '"north/+"', "site becomes part of an MQTT topic"),
        ('"t07"', "7", "turbine must be text in quotes"),
        ('"hss.csv"', r'"C:\data\hss.csv"', "single quotes"),
        ('"csv"', '"cvs"', "kind must be one of csv, mqtt, modbus"),
        ("1883", "70000", "port must be a whole number from 1 to 65535"),
        ('"127.0.0.1"', '"mqtt://broker:1883"', "host must be a plain name"),
        ("1883", '1883\nca_file = "absent.crt"', "cannot use ca_file"),
        ("1883", '1883\nusername = "a"\npassword_file = "absent"', "cannot read password_file"),
        ("followed", 'followed\n[[channel]]\nname = "hss"', "channel 2: another channel is already named 'hss'"),
        ('"csv", path = "hss.csv", column = "rms"', '"mqtt", topic = "a/#/b"', "# for the last"),
        ('"csv", path = "hss.csv", column = "rms"', '"modbus", host = "127.0.0.1", register = 1', "type is missing"),
    ],
)
def test_a_mistake_gets_one_line_with_the_file_the_place_and_the_fix(tmp_path, right, wrong, complaint):
    with pytest.raises(InputError) as caught:
        load(tmp_path, CONFIG.replace(right, wrong))
    assert complaint in str(caught.value)
    assert str(caught.value).count("edge-pf.toml") == 1
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("line", ['password = "hunter2"', "password = hunter2"])
def test_a_password_in_the_config_is_refused_without_being_repeated(tmp_path, line):
    with pytest.raises(InputError) as caught:
        load(tmp_path, CONFIG.replace("port = 1883", line))
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(("column", "encoding"), [("Schwingstärke (m/s²)", "cp1252"), ("Вибрация", "cp1251")])
def test_a_column_named_in_a_code_page_is_found_in_a_table_saved_the_same_way(tmp_path, column, encoding):
    (tmp_path / "hss.csv").write_text(f"time;oil;{column}\n0;55;2,5\n", encoding)
    content = CONFIG.replace('"rms"', f'"{column}"').encode(encoding, "replace")
    source = load(tmp_path, content).channels["hss"].spec.source
    assert [reading.value for reading in read_trend(source.path, source.options)] == [2.5]


def test_a_code_page_is_not_guessed_where_it_would_change_a_value(tmp_path):
    with pytest.raises(InputError, match="line 2: a letter here is not UTF-8"):
        load(tmp_path, CONFIG.replace("north", "Nørrekær").encode("cp1252"))


def test_a_password_may_be_a_systemd_credential(tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    (tmp_path / "mqtt").write_text("s3cret\n")
    config = load(tmp_path, CONFIG.replace("port = 1883", 'username = "t07"\npassword_file = "credential:mqtt"'))
    assert config.uplink.broker.read_password() == "s3cret"


@pytest.mark.parametrize("key", [field.name for field in fields(Settings) if field.name != "threshold"])
def test_every_setting_is_a_channel_key_and_is_checked(tmp_path, key):
    with pytest.raises(InputError, match=f'channel "hss": {key} must'):
        load(tmp_path, f"{CONFIG}{key} = {{}}\n")


def test_no_value_of_the_wrong_type_gets_past_a_plain_error(tmp_path):
    lines = CONFIG.splitlines()
    for index, line in enumerate(lines):
        for value in ("true", "[]", "[{}]", "{}", "1979-05-27", "-inf", '""', r'"\u0000"', "9" * 400):
            if " = " in line:
                with pytest.raises(InputError):
                    load(tmp_path, "\n".join([*lines[:index], f"{line.split()[0]} = {value}", *lines[index + 1 :]]))


def test_conditions_given_once_serve_each_channel_that_has_none_of_its_own(tmp_path):
    once = "".join(f'{name}_source = {{ kind = "mqtt", topic = "{name}" }}\n' for name in ("power", "rpm", "ambient"))
    others = {
        "own": 'power_source = { kind = "mqtt", topic = "own" }\nsource = { kind = "mqtt", topic = "a" }',
        "declined": 'quantity = "temperature"\npower_source = false\nsource = { kind = "mqtt", topic = "a" }',
        "in_message": 'source = { kind = "mqtt", topic = "a", field = "v", rpm_field = "n" }',
    }
    tables = "".join(f'[[channel]]\nname = "{name}"\nthreshold = 8\n{keys}\n' for name, keys in others.items())
    topics = {
        name: [condition.source.subscription.topic for condition in channel.spec.conditions.values()]
        for name, channel in load(tmp_path, once + CONFIG + tables).channels.items()
    }
    assert topics == {
        "hss": ["power", "rpm"],
        "own": ["own", "rpm"],
        "declined": ["rpm", "ambient"],
        "in_message": ["power"],
    }


@pytest.mark.parametrize("threshold", [None, 8, next(iter(ZONES))])
def test_a_threshold_may_be_left_out_or_be_a_zones_name(tmp_path, threshold):
    line = "" if threshold is None else f"threshold = {threshold!r}"
    assert load(tmp_path, CONFIG.replace("threshold = 8.0", line)).channels["hss"].spec.settings == Settings(threshold)


def references_of(folder, *channels, **top):
    config = load_config(write_config(folder, BrokerOptions("127.0.0.1", 1), list(channels), **top))
    return [sorted(channel.spec.conditions) for channel in config.channels.values()]


def field_source(name, **keys):
    return {"kind": "mqtt", "topic": "plc", "field": name} | keys


def hot_channel(name, **keys):
    return {"name": name, "quantity": "temperature", "source": field_source(name)} | keys


def test_the_gateways_references_serve_each_temperature_but_themselves_and_those_with_their_own(tmp_path):
    channels = [hot_channel("de"), hot_channel("rms", quantity="vibration"), hot_channel("a", reference_sources=False)]
    channels.append(hot_channel("b", reference_sources={"oil": field_source("oil")}))
    channels.append(hot_channel("c", source=field_source("c", reference_fields="oil")))
    sisters = {name: field_source(name) for name in ("de", "nde")}
    assert references_of(tmp_path, *channels, reference_sources=sisters) == [
        ["reference nde"],
        [],
        [],
        ["reference oil"],
        [],
    ]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"quantity": "vibration", "reference_sources": {"oil": field_source("oil")}}, "need quantity"),
        (
            {"quantity": "vibration", "source": {"kind": "csv", "path": "a", "reference_columns": ["b"]}},
            "need quantity",
        ),
        (
            {"source": field_source("v", reference_fields=list("abcd")), "reference_sources": {"e": field_source("e")}},
            "at most 4",
        ),
        ({"source": field_source("v", reference_fields=["a"]), "reference_sources": {"a": field_source("e")}}, "both"),
        ({"reference_sources": field_source("oil")}, "give each source a name"),
    ],
)
def test_a_mistake_in_the_references_is_named(tmp_path, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        references_of(tmp_path, hot_channel("de", **keys))
