import json

import numpy as np
import pytest

from edge_pf import load_model
from edge_pf.cli import main
from edge_pf.offline.evaluation.cases import cases_of
from edge_pf.offline.evaluation.cross_validation import left_out_models
from edge_pf.offline.records import Record
from edge_pf.offline.training.trainer import TrainingRecord
from edge_pf.readers import TableOptions
from tests.support.trends import flat, growth, noisy, write_trend

pytestmark = pytest.mark.usefixtures("brief_training")


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """Bearings of a kind that the default model does not know: a step, a plateau, and a sudden end."""
    folder, plateaus = tmp_path_factory.mktemp("records"), {"a_h": 60, "a_v": 60, "b": 80, "c": 70}
    return [
        str(
            write_trend(
                folder / f"{name}.csv", noisy(flat(80), flat(rows, 1.45), growth(8, 1.5, 9), flat(4, 9), seed=seed)
            )
        )
        for seed, (name, rows) in enumerate(plateaus.items())
    ]


def evaluated(capsys, *arguments):
    assert main(["evaluate", *arguments, "--json"]) == 0
    output = capsys.readouterr()
    return [json.loads(line) for line in output.out.splitlines()], output.err


def test_training_writes_a_model_that_fits_its_kind_of_bearing_better(records, tmp_path, capsys):
    output = str(tmp_path / "site.onnx")
    assert main(["train", *records, "-o", output]) == 0
    text = capsys.readouterr()
    assert "reading" in text.err  # the progress bar
    assert text.out.splitlines()[3].split() == ["retrained", "default"]
    assert load_model(output).provenance["bearings"] == 3

    [own], warning = evaluated(capsys, *records, "--method", "auto", "--model", output)
    [default], no_warning = evaluated(capsys, *records, "--method", "auto")
    assert own["miss_factor"] < default["miss_factor"]
    assert "too good" in warning
    assert "too good" not in no_warning


def test_training_twice_gives_the_same_file(records, tmp_path):
    for name in "ab":
        assert main(["train", records[0], "--no-score", "-o", str(tmp_path / name)]) == 0
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_neither_axis_of_a_bearing_trains_the_model_that_scores_it(records, tmp_path):
    read = [Record.read(tmp_path / path, TableOptions(), (tmp_path / path).stem) for path in records[:3]]
    cases = [case for record in read for case in cases_of(record, [3.0])]
    folds = [
        ([case.record.name for case in group], [entry["name"] for entry in model.provenance["records"]])
        for model, group in left_out_models([TrainingRecord.of(record) for record in read], cases)
    ]
    assert folds == [(["a_h", "a_v"], ["b"]), (["b"], ["a_h", "a_v"])]


def test_evaluate_shows_every_method_side_by_side(records, capsys):
    assert main(["evaluate", records[0], "--threshold", "3"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split() == ["auto", "epf", "anfis-pf", "sir", "iupf", "staipf", "bsas"]
    assert len(lines) == 15
    assert all(" -" not in line for line in lines)


def test_a_table_of_cases_gives_each_record_its_threshold(records, tmp_path, capsys):
    table = tmp_path / "cases.csv"
    table.write_text(f"File;Threshold\r\n{records[0]};3,0\r\n", encoding="utf-16")
    from_table, _ = evaluated(capsys, "--cases", str(table), "--method", "sir")
    assert from_table == evaluated(capsys, records[0], "--threshold", "3", "--method", "sir")[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["train", "-o", "m.onnx"], "at least one"),
        (["train", "healthy.csv", "-o", "m.onnx"], "no decline to learn from"),
        (["train", "short.csv", "-o", "m.onnx"], "short.csv: too few"),
        (["train", "healthy.csv", "-o", "healthy.csv"], "is not a model"),
        (["train", "-o", "short.csv", "healthy.csv"], "is not a model"),
        (["train", "healthy.csv", "-o", "absent/m.onnx"], "folder that exists"),
        (["evaluate", "healthy.csv"], "give a lower one"),
        (["evaluate", "healthy.csv", "--threshold", "-1"], "above zero"),
        (["evaluate", "--cases", "healthy.csv"], "file"),
    ],
)
def test_wrong_use_is_named_and_writes_nothing(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    write_trend(tmp_path / "healthy.csv", noisy(flat(100)))
    write_trend(tmp_path / "short.csv", noisy(flat(12)))
    assert main(arguments) == 2
    assert words in capsys.readouterr().err.splitlines()[-1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["healthy.csv", "short.csv"]


def service_record(folder, name, course, quantity="vibration"):
    """Six-hourly readings: 15 healthy days, and then this course of levels."""
    levels = np.concatenate([np.zeros(60), course]) + np.random.default_rng(len(course)).normal(
        0, 0.02, 60 + len(course)
    )
    return str(
        write_trend(folder / f"{name}.csv", np.exp(levels) if quantity == "vibration" else 50 + 25 * levels, 21_600)
    )


@pytest.mark.parametrize("quantity", ["vibration", "temperature"])
def test_records_of_machines_in_service_train_and_are_scored_also_if_they_end_without_a_failure(
    tmp_path, capsys, quantity
):
    failed = service_record(tmp_path, "failed", np.linspace(0, 1.8, 300), quantity)
    survivor = service_record(tmp_path, "survivor", np.minimum(np.linspace(0, 3, 400), 0.55), quantity)
    output = str(tmp_path / "site.onnx")
    assert main(["train", failed, survivor, "--quantity", quantity, "--no-score", "-o", output]) == 0
    assert [record["name"] for record in load_model(output).provenance["records"]] == ["failed", "survivor"]
    capsys.readouterr()

    [scores], notes = evaluated(capsys, failed, survivor, "--quantity", quantity, "--method", "auto")
    assert "survivor ends without a failure" in notes
    assert scores["miss_factor"] < 3
    assert 0 <= scores["outlived"] < 0.5


def test_a_record_that_ends_without_a_failure_teaches_that_the_bearing_went_on(tmp_path):
    path = tmp_path / service_record(tmp_path, "survivor", np.full(400, 0.44))
    record = Record.read(path, TableOptions(), "survivor")
    own_life = TrainingRecord.of(record).service[-1]
    assert not own_life.has_ended.any()
    assert np.exp(own_life.log_days).max() == pytest.approx(100, abs=10)
