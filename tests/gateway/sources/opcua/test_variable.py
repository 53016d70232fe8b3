import math
import socket
import struct
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from asyncua import ua

from edge_pf.errors import EdgePfError, InputError
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.kinds import read_conditions, read_source
from edge_pf.gateway.sources.opcua import variable as opcua
from tests.support.broker import free_port
from tests.support.opcua import ENCRYPTED, NAMESPACE, Controller, make_certificate
from tests.support.waiting import wait_until

NODE = "ns=2;s=Hss.Rms"


@pytest.fixture(scope="module")
def controller():
    with Controller() as controller:
        yield controller


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("opcua")
    for name in ("server", "gateway", "nameless"):
        make_certificate(folder, name, uri=name != "nameless")
    (folder / "password").write_text("secret\n")
    (folder / "wrong-password").write_text("guess\n")
    return folder


@pytest.fixture(scope="module")
def guarded(files):
    certificate = files / "server.crt", files / "server.key"
    with Controller([ENCRYPTED], certificate, login=("edge", "secret")) as controller:
        controller.set("Hss.Rms", 2.5)
        yield controller


def spec(url, folder=Path(), **keys):
    keys = {"kind": "opcua", "url": url, "node": NODE, "every_s": 0.1, "timeout_s": 30} | keys
    return read_source(Section({key: value for key, value in keys.items() if value is not None}, "source", folder))


def secure_spec(url, files, **changes):
    keys = {"server_cert_file": "server.crt", "cert_file": "gateway.crt", "key_file": "gateway.key"}
    return spec(url, files, **keys | {"username": "edge", "password_file": "password"} | changes)


def opened(spec, position=None):
    return closing(spec.open({"hss": spec}, position))


def next_readings(source):
    return [reading for _, reading in wait_until(source.poll).items]


def first_reading(spec):
    with opened(spec) as source:
        return next_readings(source)[0]


@pytest.mark.parametrize(("value", "keys", "read"), [(2.5, {}, 2.5), (-3, {}, -3), (250, {"scale": 0.01}, 2.5)])
def test_a_reading_has_the_servers_source_time(controller, value, keys, read):
    controller.set("Hss.Rms", value, time_s := int(time.time()) - 100)
    reading = first_reading(spec(controller.url, **keys))
    assert (reading.time_s, reading.value, reading.problem) == (time_s, read, None)


@pytest.mark.parametrize(
    ("value", "status", "problem"),
    [
        (99.0, "BadSensorFailure", "marks the value BadSensorFailure"),
        (2.0, "UncertainLastUsableValue", "marks the value UncertainLastUsableValue"),
        (math.nan, "Good", "placeholder"),
        (-9999, "Good", "placeholder"),
        (850, "Good", "placeholder"),
    ],
)
def test_a_bad_value_is_no_reading(controller, value, status, problem):
    controller.set("Hss.Rms", value, status=status)
    reading = first_reading(spec(controller.url, missing=[850]))
    assert reading.value is None
    assert problem in reading.problem


def test_a_value_counts_once_also_across_a_restart_of_the_gateway(controller):
    controller.set("Hss.Rms", 2.0, time_s := int(time.time()) - 100)
    with opened(spec(controller.url)) as source:
        position = source.poll().position
    with opened(spec(controller.url), position) as source:
        assert source.poll() is None
        controller.set("Hss.Rms", 2.0, time_s + 1)
        assert [reading.time_s for reading in next_readings(source)] == [time_s + 1]


def test_a_value_older_than_stale_s_is_no_reading_until_it_is_renewed(controller):
    controller.set("Hss.Rms", 2.0, time.time() - 3700)
    with opened(spec(controller.url, stale_s=3600)) as source:
        with pytest.raises(EdgePfError, match="stale"):
            source.poll()
        controller.set("Hss.Rms", 2.1)
        assert next_readings(source)[0].value == 2.1


def test_a_gateway_whose_clock_is_hours_off_still_reads_and_says_so(controller, monkeypatch):
    controller.set("Hss.Rms", 2.0)
    monkeypatch.setattr(opcua, "time", SimpleNamespace(monotonic=time.monotonic, time=lambda: time.time() + 3 * 3600))
    with opened(spec(controller.url)) as source:
        batch = source.poll()
    assert batch.items[0][1].value == 2.0
    assert "3 hours behind the gateway's clock" in batch.problem


def test_a_fast_variable_is_read_only_as_often_as_asked(controller):
    controller.set("Hss.Rms", 2.0)
    with opened(spec(controller.url, every_s=600)) as source:
        assert source.poll()
        controller.set("Hss.Rms", 2.1)
        assert source.poll() is None


def test_a_steady_speed_holds_from_when_it_was_set_until_now(controller):
    controller.set("Gen.Speed", 1500, set_s := int(time.time()) - 1800)
    keys = {"kind": "opcua", "url": controller.url, "node": "ns=2;s=Gen.Speed", "timeout_s": 30}
    with opened(read_conditions(Section({"rpm_source": keys}, "config", Path()), {})["rpm"].source) as source:
        then, now = next_readings(source)
    assert (then.time_s, then.value, now.value) == (set_s, 1500, 1500)
    assert now.time_s == pytest.approx(time.time(), abs=60)


def test_sources_share_one_session_which_a_wrong_node_does_not_disturb_and_the_last_closes(controller):
    controller.set("Hss.Rms", 2.0)
    logins = controller.logins
    with opened(spec(controller.url)) as first, opened(spec(controller.url + "/", node="nsu=urn:no;i=1")) as wrong:
        first.poll()
        with pytest.raises(EdgePfError, match=f"no namespace urn:no; it has .*{NAMESPACE}"):
            wrong.poll()
        assert first_reading(spec(controller.url)).value == 2.0
        assert controller.logins == logins + 1
    wait_until(lambda: controller.connections == 0, "the session to close")


def test_it_reads_on_through_restarts_of_the_server(controller):
    controller.set("Hss.Rms", 2.0)
    with opened(spec(controller.url)) as source:
        source.poll()
        controller.stop()
        controller.start()
        controller.set("Hss.Rms", 2.1)
        assert next_readings(source)[0].value == 2.1  # one that came and went between two polls is no error
        controller.stop()
        with pytest.raises(EdgePfError, match="cannot connect"):
            next_readings(source)
        controller.start()
        controller.set("Hss.Rms", 2.2)
        assert next_readings(source)[0].value == 2.2


@pytest.mark.parametrize("node", [f"nsu={NAMESPACE};s=Hss.Rms", NODE])
def test_a_namespace_is_followed_when_its_number_changes_also_across_a_restart(node):
    with Controller() as controller:
        controller.set("Hss.Rms", 2.0)
        with opened(spec(controller.url, node=node)) as source:
            position = source.poll().position
            controller.renumber_namespaces()
            controller.set("Hss.Rms", 63.0)
            with pytest.raises(EdgePfError, match="no such node"):  # and not what its old number now holds
                next_readings(source)
        controller.set("Hss.Rms", 2.1, namespace=3)
        with opened(spec(controller.url, node=node), position) as source:
            assert next_readings(source)[0].value == 2.1


def test_a_good_value_that_last_changed_hours_ago_is_read_again_and_again_as_of_now(controller):
    controller.set("Hss.Rms", 2.0, time.time() - 7200)
    with opened(spec(controller.url)) as source:
        readings = [next_readings(source)[0] for _ in range(3)]
    assert [reading.value for reading in readings] == [2.0] * 3
    assert time.time() - 600 < readings[0].time_s < readings[1].time_s < readings[2].time_s


def test_a_value_that_climbs_while_its_source_time_stands_is_followed(controller):
    stamp_s, readings = time.time() - 10, []
    with opened(spec(controller.url)) as source:
        for value in (2.0, 3.0, 4.0):
            controller.set("Hss.Rms", value, stamp_s)
            readings += next_readings(source)
    assert [reading.value for reading in readings] == [2.0, 3.0, 4.0]
    assert readings[0].time_s < readings[1].time_s < readings[2].time_s


def test_a_source_time_in_the_future_does_not_date_the_reading_and_is_a_problem(controller):
    controller.set("Hss.Rms", 2.0, time.time() + 7210)
    with opened(spec(controller.url)) as source:
        batch = source.poll()
    assert batch.items[0][1].time_s <= time.time()
    assert "source time is 2 hours ahead" in batch.problem


@pytest.mark.parametrize(
    ("value", "keys"),
    [
        ("2.5", {}),
        (" 2,5 ", {}),
        ([9.0, 2.5], {"member": 1}),
        (["9", "2.5"], {"member": "[1]"}),
        (ua.Range(0, 2.5), {"member": "High"}),
    ],
)
def test_a_number_is_read_from_text_an_array_or_a_standard_structure(controller, value, keys):
    controller.set("Other", value)
    assert first_reading(spec(controller.url, node="ns=2;s=Other", **keys)).value == 2.5


def test_a_member_of_the_controllers_own_structure_is_read_by_its_definition(controller):
    band = controller.define_structure("Band", Name=ua.VariantType.String, Rms=ua.VariantType.Float)
    kind = controller.define_structure("Vibration", Count=ua.VariantType.Int16, Bands=[band])
    controller.set_structure("Cms", kind, struct.pack("<hi i2sf i1sf", -7, 2, 2, b"lo", 9.0, 1, b"h", 2.5))

    def read(**keys):
        return first_reading(spec(controller.url, node="ns=2;s=Cms", **keys)).value

    assert (read(member="Count"), read(member="Bands[1].Rms")) == (-7, 2.5)
    for member, advice in [(None, "choose a member"), ("Rms", "it has Count, Bands"), ("Bands[2]", "has 2")]:
        with pytest.raises(EdgePfError, match=advice):
            read(member=member)


def test_a_placeholder_is_known_as_a_float32(controller):
    controller.set("Other", struct.unpack("f", struct.pack("f", 850.1))[0])
    assert first_reading(spec(controller.url, node="ns=2;s=Other", missing=[850.1])).value is None


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("Nothing", None, "no such node"),
        ("Hss", None, "a folder"),
        ("State", "run", "String"),
        ("Bins", [1.0], "array"),
    ],
)
def test_a_wrong_node_is_explained(controller, name, value, advice):
    controller.set("Hss.Rms", 2.0)
    if value:
        controller.set(name, value)
    with pytest.raises(EdgePfError, match=advice):
        first_reading(spec(controller.url, node=f"ns=2;s={name}"))


def test_a_server_that_is_absent_or_mute_is_explained():
    with pytest.raises(EdgePfError, match="cannot connect"):
        first_reading(spec(f"opc.tcp://127.0.0.1:{free_port()}"))
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(EdgePfError, match=r"no answer .* 0\.2 s"):
        first_reading(spec(f"opc.tcp://127.0.0.1:{mute.getsockname()[1]}", timeout_s=0.2))


def test_sign_and_encrypt_with_a_login(guarded, files):
    assert first_reading(secure_spec(guarded.url, files)).value == 2.5


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"server_cert_file": "nameless.crt"}, "not that of server_cert_file"),
        ({"cert_file": "server.crt", "key_file": "server.key"}, "have it trust cert_file"),
        ({"password_file": "wrong-password"}, "refused the login"),
        ({"username": None, "password_file": None}, "refused the login"),
        ({"server_cert_file": None, "cert_file": None, "key_file": None}, "insists on security"),
    ],
)
def test_a_refusal_is_explained(guarded, files, changes, advice):
    with pytest.raises(EdgePfError, match=advice):
        first_reading(secure_spec(guarded.url, files, **changes))


def test_it_never_falls_back_to_a_plain_connection(controller, files):
    logins = controller.logins
    with pytest.raises(EdgePfError, match="offers Sign & Encrypt with none of"):
        first_reading(secure_spec(controller.url, files))
    assert controller.logins == logins


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"url": "controller:4840"}, "url must be like"),
        ({"url": "opc.tcp://controller:port"}, "url must be like"),
        ({"url": "opc.tcp://edge:secret@controller"}, "a login goes in username"),
        ({"node": "Hss.Rms"}, "node must be like"),
        ({"node": "ns=2;i=Rms"}, "node must be like"),
        ({"node": "ns=70000;i=1"}, "node must be like"),
        ({"member": "Bands[two]"}, "member must be like"),
        ({"password": "secret"}, "does not belong in the config"),
        ({"password_file": None}, "needs both"),
        ({"server_cert_file": None}, "also needs server_cert_file"),
        ({"server_cert_file": "password"}, "not a certificate"),
        ({"key_file": "server.key"}, "not the key of cert_file"),
        ({"key_file": "missing.key"}, "cannot read key_file"),
        ({"cert_file": "nameless.crt", "key_file": "nameless.key"}, "no URI"),
    ],
)
def test_a_mistake_in_the_config_is_explained(files, changes, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        secure_spec(files=files, **{"url": "opc.tcp://controller"} | changes)
    assert "secret" not in str(refusal.value)
