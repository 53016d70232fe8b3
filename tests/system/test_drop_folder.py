"""Simulated waveform files through the real service and a real broker, with the power cut in between."""

import numpy as np
import pytest
from scipy.io import wavfile

from edge_pf.offline.simulation.waveform import gearbox_waveform
from tests.support.broker import Broker, Subscriber
from tests.support.gateway import GatewayProcess, bodies, wait_for_all, write_config
from tests.support.waiting import wait_until

ORDERS = {"outer": 3.585, "inner": 5.415}
SOURCE = {"kind": "folder", "path": "in", "settle_s": 0.1, "rpm": 1500, "outer_order": 3.585, "inner_order": 5.415}


def drop(folder, hour, strength):
    samples = gearbox_waveform(ORDERS, "inner", duration_s=0.5, strength=strength).samples
    samples += np.random.default_rng(hour).normal(0, 0.02, len(samples))
    wavfile.write(part := folder / "upload.part", 25_600, samples.astype(np.float32))
    part.rename(folder / f"hss_{1_740_000_000 + 3600 * hour}.wav")
    return samples.std()


def test_each_file_is_reported_once_and_a_lasting_defect_is_named(tmp_path):
    (folder := tmp_path / "in").mkdir()
    channels = [
        {"name": "hss", "threshold": 8.0, "source": SOURCE},
        {"name": "inner", "threshold": 0.025, "source": SOURCE | {"indicator": "inner_level"}},
    ]
    with Broker(tmp_path) as broker, Subscriber(broker.options(), "edge-pf/#") as subscriber:
        levels = [drop(folder, hour, strength=0) for hour in range(30)]
        with GatewayProcess(write_config(tmp_path, broker.options(), channels)) as gateway:
            gateway.wait_for_readings(10)
            gateway.kill()
            (folder / "hss_1740106000.wav").write_bytes(b"RIFF0000WAVE")
            levels += [drop(folder, hour, strength=3 + hour / 100) for hour in range(30, 45)]
            gateway.start()
            wait_until(lambda: sum("value" in body for body in bodies(subscriber, "inner")) >= 45, "every report")
            wait_for_all(gateway, subscriber)
            assert "hss_1740106000.wav is rejected" in gateway.log

    assert [body["value"] for body in bodies(subscriber) if "value" in body] == pytest.approx(levels, rel=1e-5)
    assert "cut off" in (folder / "rejected/hss_1740106000.wav.reason.txt").read_text()
    alarms = {body["kind"]: body for body in bodies(subscriber, "inner") if "kind" in body}
    assert (alarms["defect"]["state"], alarms["defect"]["defect"]) == ("raised", "inner")
    assert all("inner race" in alarm["text"] for alarm in alarms.values())
    assert len(alarms) > 1


def test_the_channels_speed_serves_its_waveforms_through_a_ratio(tmp_path):
    (folder := tmp_path / "in").mkdir()
    rotor_rpms = {1_740_000_000 + 3600 * hour: 9 + hour for hour in range(8)}
    (tmp_path / "scada.csv").write_text("time,rpm\n" + "".join(f"{at},{rpm}\n" for at, rpm in rotor_rpms.items()))
    for hour, (time_s, rpm) in enumerate(rotor_rpms.items()):
        waveform = gearbox_waveform(ORDERS, "outer" if hour > 3 else None, rpm=105 * rpm, drift=0.05, strength=2)
        wavfile.write(folder / f"hss_{time_s}.wav", 25_600, waveform.samples.astype(np.float32))
    source = {key: value for key, value in SOURCE.items() if key != "rpm"} | {"speed_ratio": 100}
    speed = {"kind": "csv", "path": "scada.csv", "column": "rpm"}
    channels = [{"name": "hss", "threshold": 8.0, "source": source, "rpm_source": speed}]
    with (
        Broker(tmp_path) as broker,
        Subscriber(broker.options(), "edge-pf/#") as subscriber,
        GatewayProcess(write_config(tmp_path, broker.options(), channels)),
    ):
        wait_until(lambda: any(body.get("kind") == "defect" for body in bodies(subscriber)), "the defect alarm")

    [alarm] = (body for body in bodies(subscriber) if body.get("kind") == "defect")
    evidence = alarm["evidence"]
    assert (alarm["defect"], evidence["orders"]["outer"]) == ("outer", pytest.approx(3.585, rel=0.03))
    assert [evidence[name]["rpm"] for name in ("sound", "damaged")] == pytest.approx([105 * 9, 105 * 15], rel=0.005)
