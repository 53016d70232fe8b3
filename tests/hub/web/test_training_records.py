import io
import zipfile

import pytest

from edge_pf import load_model
from edge_pf.cli import main
from edge_pf.hub.web import training_records
from edge_pf.offline import records
from edge_pf.readers import read_trend
from tests.support.hub import START_S, report
from tests.support.trends import flat, growth, noisy


@pytest.fixture
def exported(client, tmp_path):
    def exported():
        zipfile.ZipFile(io.BytesIO(client.get("/export/failures.zip").data)).extractall(tmp_path / "records")
        return sorted((tmp_path / "records").rglob("*.csv"))

    return exported


@pytest.mark.usefixtures("brief_training")
def test_the_lives_that_ended_in_failure_train_a_model(desk, client, exported, tmp_path):
    values = [*noisy(flat(30)), *noisy(flat(60), growth(60)), *noisy(flat(30), seed=1)]
    desk.receive(*(report(seq, value=value, rpm=1500, power=seq % 2 + 900) for seq, value in enumerate(values, 1)))
    desk.receive(report(999, value=None, time=report(100)[1]["time"], skipped="no new reading"))
    desk.replace_bearing(30, failed=False)
    desk.replace_bearing(150, failed=True)
    [path] = exported()
    [listed] = client.get("/api/failures").json
    assert path == tmp_path / "records" / listed["file"]
    assert listed["file"] == "vibration/north+t07+20260102T010000Z+hss.csv"
    assert [(r.time_s, r.value, r.rpm, r.power) for r in read_trend(path)] == [
        (START_S + 600 * seq, values[seq - 1], 1500, seq % 2 + 900) for seq in range(31, 151)
    ]
    assert main(["train", str(path), "--no-score", "-o", str(tmp_path / "site.onnx")]) == 0
    assert load_model(tmp_path / "site.onnx").provenance["bearings"] == 1
    assert client.get("/api/failures?site=south").json == []


def test_a_life_too_short_to_train_on_is_listed_but_left_out(desk, client):
    desk.receive(*(report(seq) for seq in range(1, 20)))
    desk.replace_bearing(19, failed=True)
    assert [(life["reports"], life["file"]) for life in client.get("/api/failures").json] == [(19, None)]
    assert client.get("/export/failures.zip").status_code == 404


def test_a_life_too_long_to_train_on_keeps_every_so_many_readings(desk, exported, monkeypatch):
    assert training_records.MOST_ROWS == records.MOST_ROWS
    monkeypatch.setattr(training_records, "MOST_ROWS", 30)
    desk.receive(*(report(seq, value=seq, quantity="temperature") for seq in range(1, 62)))
    desk.replace_bearing(61, failed=True)
    [path] = exported()
    assert path.parent.name == "temperature"
    assert [reading.value for reading in read_trend(path)] == [*range(1, 62, 3)]
