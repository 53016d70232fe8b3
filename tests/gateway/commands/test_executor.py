"""The real service and a real mosquitto, with the test in the hub's place."""

import base64
import hashlib
import shutil
import time
from dataclasses import replace

import pytest

from edge_pf.anfis import Model
from edge_pf.times import DAY_S
from edge_pf.wire.commands import MOST_MODEL_BYTES, Command, Offer, gateway_key, seal, unseal
from edge_pf.wire.messages import encode
from tests.support.broker import Subscriber
from tests.support.commands import FLEET_KEY, keys, model_file
from tests.support.gateway import PREFIX, GatewayProcess, append_rows, assert_fits_schema, levels, write_config
from tests.support.waiting import wait_until

KEY = gateway_key(FLEET_KEY, "north/t07")


class Rig:
    def __init__(self, folder, broker, client):
        self.client, self._folder, self._broker = client, folder, broker
        self.gateway = GatewayProcess(self.configure())
        self._ids = iter(range(1000))

    def configure(self, **commands):
        return write_config(self._folder, self._broker.options(), commands=keys(self._folder)[1]["commands"] | commands)

    def start(self):
        self.gateway.start()
        self.gateway.wait_for(lambda status: status["online"], "the connection")

    def offer(self):
        return unseal(KEY, Offer, self.gateway.status()["commands"])

    def command(self, action="reset", **fields):
        fields = {"channel": "hss"} | fields
        return Command(f"id{next(self._ids)}", action, self.offer().challenge, valid_s=60, **fields)

    def model_command(self, content, **changes):
        sha256, piece = hashlib.sha256(content).hexdigest(), base64.b64encode(content).decode()
        whole = self.command("model", model=f"new-{sha256[:8]}", sha256=sha256, size_bytes=len(content), piece=piece)
        return replace(whole, **changes)

    def send(self, command, key=KEY):
        self.client.publish(f"{PREFIX}/command", encode(seal(key, command)))

    def carry_out(self, command):
        """Returns the offer that tells the outcome, as it came over the broker."""
        self.client.messages.clear()
        self.send(command)
        epoch = command.challenge.partition("@")[0]

        def outcome():
            offers = (unseal(KEY, Offer, status["commands"]) for status in self.client.on("/status"))
            later = (each for each in offers if not each.challenge.startswith(epoch))  # not an answer to a replay
            return next((each for each in later if each.id == command.id and each.text), None)

        return wait_until(outcome, "the outcome")

    def resets(self):
        """Counted after a further command, so that all before it have been dealt with."""
        assert self.carry_out(self.command(channel="none")).state == "failed"
        return self.gateway.log.count("hss: reset;")


@pytest.fixture
def rig(tmp_path, broker):
    with Subscriber(broker.options()) as client:
        rig = Rig(tmp_path, broker, client)
        try:
            rig.start()
            yield rig
        finally:
            rig.gateway.kill()


def test_forged_expired_and_replayed_commands_are_refused(rig):
    genuine = rig.command()
    sealed = seal(KEY, replace(genuine, channel="other"))
    for payload in [
        b"",
        b"[" * 60_000,
        encode({"action": "reset", "channel": "hss"}),
        encode(sealed | {"body": sealed["body"].replace("other", "hss")}),
        encode(sealed | {"mac": "é"}),
        encode(rig.gateway.status()["commands"]),
    ]:
        rig.client.publish(f"{PREFIX}/command", payload)
    rig.send(genuine, key=gateway_key(FLEET_KEY, "north/t08"))
    rig.send(replace(genuine, valid_s=0))
    assert rig.resets() == 0

    genuine = rig.command()
    assert rig.carry_out(genuine).state == "done"
    rig.send(genuine)
    rig.send(replace(genuine, id="another"))
    assert rig.carry_out(replace(genuine, challenge=rig.offer().challenge)).state == "done"  # the hub missed that
    for message in list(rig.client.messages):
        assert_fits_schema(message.topic, message.payload)
    assert rig.resets() == 1


def test_a_command_is_not_repeated_after_a_power_cut_nor_replayed_to_a_restored_card(rig, tmp_path):
    image = shutil.copytree(tmp_path / "state", tmp_path / "image", ignore=shutil.ignore_patterns("*.sock"))
    command = rig.command()
    rig.carry_out(command)
    rig.gateway.kill()
    rig.start()
    assert rig.carry_out(replace(command, challenge=rig.offer().challenge)).state == "done"
    rig.gateway.kill()
    for file in image.glob("gateway.db*"):
        shutil.copy(file, tmp_path / "state")
    rig.start()
    assert rig.offer().id is None
    rig.send(command)
    assert rig.resets() == 1


def test_commands_are_off_unless_the_config_allows_them(rig, tmp_path, broker):
    rig.configure(allow=["model"])
    rig.gateway.reload()
    assert "does not allow reset" in rig.carry_out(rig.command()).text
    command = rig.command()
    write_config(tmp_path, broker.options())
    rig.gateway.reload()
    assert "commands" not in rig.gateway.wait_for(lambda status: status["online"], "the new connection")
    rig.send(command)
    rig.configure()
    rig.gateway.reload()
    rig.gateway.wait_for(lambda status: status["online"], "the new connection")
    assert "hss: reset;" not in rig.gateway.log


def test_a_bad_model_is_refused_and_the_old_one_runs_on(rig, tmp_path):
    before, good = rig.gateway.status()["model"], model_file()
    for content, changes, why in [
        (good, {"size_bytes": MOST_MODEL_BYTES + 1}, "over the limit of 4 MiB"),
        (good, {"sha256": "0" * 64}, "arrived damaged"),
        (good[: len(good) // 2], {}, "not a usable ONNX model"),
    ]:
        outcome = rig.carry_out(rig.model_command(content, **changes))
        assert (outcome.state, why in outcome.text) == ("failed", True)
    append_rows(tmp_path / "hss.csv", levels(0, 3))
    assert rig.gateway.wait_for_readings(3)["model"] == before
    assert list((tmp_path / "state").glob("*.onnx")) == []


def test_a_sent_model_keeps_the_history_outlasts_restarts_and_gives_way_if_the_card_spoils_it(rig, tmp_path):
    append_rows(tmp_path / "hss.csv", levels(0, 30) + levels(30, 10, value=9.0))
    before, name = rig.gateway.wait_for_readings(40), Model(model_file(), "new.onnx").name
    assert rig.carry_out(rig.model_command(model_file())).text == f"runs {name}"
    rig.gateway.reload()
    assert rig.gateway.status()["model"] == name
    rig.gateway.kill()
    rig.start()
    after = rig.gateway.status()
    assert (after["model"], after["channels"]["hss"]["alarms"]) == (name, before["channels"]["hss"]["alarms"])
    assert after["channels"]["hss"]["alarms"]
    rig.gateway.kill()
    [file] = (tmp_path / "state").glob("*.onnx")
    file.write_bytes(file.read_bytes()[:-1])
    rig.start()
    assert rig.gateway.wait_for_problem("its file is damaged")["model"] == before["model"]


def test_a_sent_copy_of_the_configs_model_does_not_hide_a_later_change_of_the_config(rig, tmp_path, broker):
    def configure(file_name):
        (tmp_path / file_name).write_bytes(model_file())
        write_config(tmp_path, broker.options(), model=file_name, **keys(tmp_path)[1])
        rig.gateway.reload()

    configure("new.onnx")
    assert rig.carry_out(rig.model_command(model_file())).state == "done"
    configure("newer.onnx")
    assert rig.gateway.status()["model"].startswith("newer-")


def test_an_older_hubs_reset_is_dated_by_what_is_left_of_its_life(rig, tmp_path):
    rows = levels(0, 300) + levels(300, 30, value=9.0)
    append_rows(tmp_path / "hss.csv", [replace(row, time_s=row.time_s - rows[-1].time_s + time.time()) for row in rows])
    rig.gateway.wait_for_readings(len(rows))
    for age_s, health in [(DAY_S, "failed"), (1, "learning")]:
        assert rig.carry_out(replace(rig.command(), valid_s=7 * DAY_S - age_s)).state == "done"
        assert rig.gateway.status()["channels"]["hss"]["report"]["health"] == health


def test_a_reset_waits_for_a_backlog_that_holds_the_old_bearings_readings(rig, tmp_path):
    old, new = levels(0, 100) + levels(100, 5000, value=9.0), levels(5100, 800, value=7.0)
    command = rig.command(since_s=old[-1].time_s)
    append_rows(tmp_path / "hss.csv", old + new)
    rig.gateway.wait_for_readings(1)
    assert rig.carry_out(command).state == "done"
    channel = rig.gateway.wait_for_readings(len(old + new))["channels"]["hss"]
    assert (channel["alarms"], channel["report"]["healthy_level"]) == ([], pytest.approx(7.0, rel=0.05))
