"""record.sh with the real arecord, on ALSA's file device. tests/system/arm runs it from its timer."""

import os
import shutil
import subprocess
import time

import numpy as np
import pytest

from edge_pf.offline.simulation.waveform import gearbox_waveform
from edge_pf.readers import read_waveform
from edge_pf.readers.options import NO_OPTIONS
from edge_pf.readers.waveforms.file_times import time_in_name
from tests.deploy.shipped import DEPLOY, uncommented
from tests.support.gateway import GatewayProcess, write_config
from tests.support.hub import HubProcess
from tests.support.waiting import wait_until

pytestmark = pytest.mark.skipif(not shutil.which("arecord"), reason="alsa-utils is not installed")


class Recorder:
    """Its sensor plays what the test last gave it."""

    def __init__(self, home):
        self.folder, self._home = home / "drop folder", home
        self.folder.mkdir()
        (home / ".asoundrc").write_text(
            f'pcm.sensor {{ type file; slave.pcm null; file "/dev/null"; infile "{home}/samples"; format raw }}'
        )
        self.play(np.zeros(1))

    @property
    def names(self):
        return sorted(path.name for path in self.folder.iterdir())

    def play(self, samples):
        (self._home / "samples").write_bytes(np.round(samples * 2**15).astype("<i2").tobytes())

    def record(self, **variables):
        variables = {"HOME": self._home, "PATH": os.environ["PATH"], "DEVICE": "sensor", "LENGTH_S": 1} | variables
        command, environment = [DEPLOY / "record.sh", self.folder], {key: str(v) for key, v in variables.items()}
        return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.fixture
def recorder(tmp_path):
    return Recorder(tmp_path)


def test_a_recording_holds_the_sensors_samples_and_is_named_by_its_time(recorder):
    recorder.play(samples := np.random.default_rng(0).uniform(-0.5, 0.5, 48_000))
    assert recorder.record(TZ="Asia/Tokyo").returncode == 0
    [name] = recorder.names
    waveform = read_waveform(recorder.folder / name)
    assert waveform.rate_hz == 48_000
    assert waveform.samples == pytest.approx(samples, abs=2**-15)
    assert time_in_name(name, NO_OPTIONS) == pytest.approx(time.time(), abs=60)


@pytest.mark.parametrize("sample_format", ["S24_3LE", "S32_LE"])
def test_each_format_can_be_read(recorder, sample_format):
    assert recorder.record(FORMAT=sample_format, CHANNELS=2, RATE_HZ=8000).returncode == 0
    assert len(read_waveform(recorder.folder / recorder.names[0], "2").samples) == 8000


def test_the_examples_settings_are_the_defaults(recorder):
    lines = [line for line in uncommented((DEPLOY / "recorder.env").read_text()).splitlines() if line[:1].isalpha()]
    script = (DEPLOY / "record.sh").read_text()
    assert [line for line in lines if "${{{}:={}}}".format(*line.split("=")) not in script] == [lines[0]]


def test_the_oldest_recordings_make_room_and_other_files_stay(recorder):
    for name in [*(f"2020010{day}T000000Z.wav" for day in range(1, 6)), "notes.txt", ".recording.part"]:
        (recorder.folder / name).write_bytes(bytes(400_000))
    assert recorder.record(KEEP_MB=1).returncode == 0
    *old, _new, notes = recorder.names
    assert (old, notes) == (["20200104T000000Z.wav", "20200105T000000Z.wav"], "notes.txt")


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({"DEVICE": "unplugged"}, "could not record from unplugged"),
        ({"LENGTH_S": "0"}, "LENGTH_S must be a whole number"),
        ({"FORMAT": "MU_LAW"}, "FORMAT must be"),
        ({"LENGTH_S": 60, "KEEP_MB": 1}, "more than KEEP_MB"),
    ],
)
def test_a_failure_is_explained_and_leaves_no_file(recorder, variables, advice):
    result = recorder.record(**variables)
    assert (result.returncode, recorder.names) == (1, [])
    assert advice in result.stderr


def test_a_recording_that_was_cut_short_is_not_handed_on(recorder, tmp_path):
    interrupted = tmp_path / "arecord"
    interrupted.write_text(f'#!/bin/bash\n{shutil.which("arecord")} "$@" && truncate -s 5000 "${{@: -1}}"')
    interrupted.chmod(0o755)
    result = recorder.record(PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert (result.returncode, recorder.names) == (1, [])
    assert "the recording is not 1 s" in result.stderr


def test_a_damaged_race_goes_from_the_sensor_to_an_alarm_at_the_hub(tmp_path, recorder, broker):
    for hour in range(6):
        waveform = gearbox_waveform({"outer": 3.585}, "outer", seed=hour)
        recorder.play(waveform.samples / 100)
        assert recorder.record(RATE_HZ=round(waveform.rate_hz)).returncode == 0
        (recorder.folder / recorder.names[-1]).rename(recorder.folder / f"20200101T0{hour}0000Z.wav")
    source = {"kind": "folder", "path": recorder.folder, "scale": 100, "rpm": waveform.rpm, "outer_order": 3.585}
    config = write_config(
        tmp_path, broker.options(), [{"name": "hss", "threshold": 99, "source": source | {"settle_s": 0}}]
    )
    with HubProcess(tmp_path, broker.port) as hub, GatewayProcess(config):
        [alarm] = wait_until(lambda: [each for each in hub.get("/api/alarms") if each["kind"] == "defect"], "the alarm")
    assert "outer race" in alarm["text"]
