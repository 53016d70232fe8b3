import csv
import json
import sys

import numpy as np
import pytest

from edge_pf.cli import main
from edge_pf.offline.simulation.waveform import gearbox_waveform
from edge_pf.readers import read_trend
from tests.support.vibration import knocks

ORDERS = {"outer": 3.585, "inner": 5.415}
BEARING = ["--rate", 25600, "--rpm", 1500, "--outer-order", 3.585, "--inner-order", 5.415]


@pytest.fixture
def features(capsys):
    def features(*arguments, status=0):
        assert main(["features", *map(str, arguments)]) == status
        return capsys.readouterr()

    return features


@pytest.fixture
def record(tmp_path):
    np.save(path := tmp_path / "hss.npy", gearbox_waveform(ORDERS, "inner").samples)
    return path


@pytest.fixture
def folder(tmp_path):
    """Six days of a growing defect, a flat record, a broken one, and files that are no records."""
    (folder := tmp_path / "records").mkdir()
    for day in range(1, 7):
        samples = gearbox_waveform(ORDERS, "outer", strength=day - 1, duration_s=0.5).samples
        np.save(folder / f"{'=ab'[day % 3]}_2025-03-0{day}.npy", samples)
    np.save(folder / "2025-03-07.npy", np.zeros(1000))
    (folder / "2025-03-08.npy").write_bytes(b"\x93NUMPY")
    (folder / "notes.txt").write_text("Greased on Monday")
    (folder / "2025-03-09.npy.part").touch()
    return folder


def test_a_file_gives_one_line_of_json(features, record):
    [line] = map(json.loads, features(record, *BEARING, "--json").out.splitlines())
    assert (line["defect"], line["flags"], line["rms"]) == ("inner", [], pytest.approx(np.load(record).std()))


def test_without_orders_or_a_rate_there_are_indicators_and_no_diagnosis(features, record):
    line = json.loads(features(record, "--json").out)
    assert (line["defect"], line["band_rms"]) == (None, None)
    assert line["kurtosis"] > 1
    assert "No diagnosis: neither defect orders nor" in features(record).out


def test_a_person_gets_a_summary_and_a_plot(features, record, tmp_path):
    assert "Defect: inner, at 13" in features(record, *BEARING, "--plot", tmp_path / "plot.svg").out
    assert "inner, found at order 5." in (tmp_path / "plot.svg").read_text()


def test_the_speed_that_was_found_is_reported(features, tmp_path):
    np.save(path := tmp_path / "gust.npy", gearbox_waveform(ORDERS, "outer", rpm=1400, drift=0.1).samples)
    line = json.loads(features(path, *BEARING, "--json").out)
    assert (line["rpm"], line["speed_from"], line["defect"]) == (1500, "lines", "outer")
    assert (line["found_rpm"], line["speed_swing"]) == (pytest.approx(1400, abs=2), pytest.approx(0.1, abs=0.01))
    assert "rpm, from the lines of the shaft and its gears; it varies by" in features(path, *BEARING).out


@pytest.mark.parametrize(
    ("strength", "flags", "words"),
    [
        (0, [], "No diagnosis: the speed could not be established"),
        (0, ["--speed-tolerance", 0], "No defect found."),
        (0.2, ["--speed-tolerance", 0], "Suspected only: outer"),
    ],
)
def test_only_a_whole_search_that_finds_nothing_gives_an_all_clear(features, tmp_path, strength, flags, words):
    np.save(path := tmp_path / "hss.npy", knocks(89.6, strength))
    text = features(path, *BEARING, *flags).out
    assert words in text
    assert ("No defect" in text) == ("No defect" in words)


def test_a_tachometer_in_the_file_gives_the_speed(features, tmp_path):
    pulses = np.arange(51_200) / 25_600 * 4 * 24.5 % 1 < 0.2
    np.save(path := tmp_path / "two.npy", np.column_stack([knocks(3.585 * 24.5), pulses]))
    flags = ["--rate", 25600, "--outer-order", 3.585, "--tachometer", 2, "--pulses-per-turn", 4, "--json"]
    line = json.loads(features(path, *flags).out)
    assert (line["found_rpm"], line["speed_from"], line["defect"]) == (
        pytest.approx(1470, abs=1),
        "tachometer",
        "outer",
    )


def test_gears_add_their_columns_to_a_trend(features, folder):
    gears = ["--rate", 25600, "--rpm", 1500, "--gear-stages", "99:21:3", "82:23"]
    assert "shaft3_level,mesh1_level" in features(folder, *gears).out.partition("\n")[0]
    assert "shafts are at orders 0.049085, 0.28049, 1." in features(folder / "a_2025-03-01.npy", *gears).out


def test_a_flat_record_is_valid_json_and_can_be_drawn(features, folder, tmp_path):
    line = json.loads(features(folder / "2025-03-07.npy", *BEARING, "--json", "--plot", tmp_path / "flat.png").out)
    assert (line["flags"], line["kurtosis"], line["defect"]) == (["flat"], None, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (BEARING[2:], "give --rate"),
        (BEARING[:2] + BEARING[4:], "give --rpm"),
        (["--signal", 0], "no signal '0'; there are 1"),
        (["--rate", -1], "above zero"),
        (["--rate", 100, "--plot", "plot.doc"], ".png"),
        (["-o", "trend.csv"], "is not one"),
    ],
)
def test_wrong_use_gets_one_line(features, record, arguments, message):
    [line] = features(record, *arguments, status=2).err.splitlines()
    assert message in line


def test_a_folder_becomes_a_trend_that_replay_reads(features, folder):
    trend = folder / "trend.csv"
    for _ in range(2):  # the second run must not take the first one's table for a record
        summary = features(folder, *BEARING, "-o", trend).out
        assert summary.startswith("9 files, 3 not usable")
    assert ["outer_level", "1.00", "1.00"] in [line.split() for line in summary.splitlines()]
    readings = list(read_trend(trend))
    assert np.diff([reading.time_s for reading in readings]).tolist() == [86400] * 7
    assert [reading.defect for reading in readings] == [None] + ["outer"] * 5 + [None] * 2
    assert [reading.problem is not None for reading in readings] == [False] * 6 + [True] * 2
    assert readings[0].value == pytest.approx(np.load(folder / "a_2025-03-01.npy").std())
    assert [row["file"] for row in csv.DictReader(trend.read_text().splitlines())][2] == "./=_2025-03-03.npy"
    assert main(["replay", str(trend), "--threshold", "9"]) == 0


def test_an_output_that_is_something_else_is_not_overwritten(features, folder):
    assert "choose another name" in features(folder, "-o", folder / "notes.txt", status=2).err
    assert (folder / "notes.txt").read_text() == "Greased on Monday"


def test_numbered_files_take_a_step(features, tmp_path):
    for number in (10, 9, 100):
        np.save(tmp_path / f"acc_{number}.npy", number * np.sin(np.arange(1000)))
    assert "see --step-s" in features(tmp_path).err
    lines = [json.loads(line) for line in features(tmp_path, "--step-s", 10, "--json").out.splitlines()]
    assert [(line["time"][-3:], round(line["peak"])) for line in lines] == [("00Z", 9), ("10Z", 10), ("20Z", 100)]


def test_files_with_one_time_are_pointed_out(features, tmp_path):
    for name in "ab":
        np.save(tmp_path / f"2025-03-14_{name}.npy", gearbox_waveform(ORDERS, duration_s=0.1).samples)
    assert "1 have the same time as another" in features(tmp_path).err


def test_a_table_with_no_numbers_cannot_be_ranked(features, tmp_path):
    (table := tmp_path / "notes.csv").write_text("time,note\n2025-03-14,greased\n2025-03-15,sound\n")
    assert "no column of numbers" in features(table, "--rank", status=2).err


def test_a_terminal_sees_progress(features, folder, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "] 8 of 9" in features(folder).err


def test_on_the_real_turbine_kurtosis_ranks_above_rms(features, real_data):
    lines = features(real_data / "run_to_failure/turbine_2mw.csv", "--rank", "--json").out.splitlines()
    assert [json.loads(line)["indicator"] for line in lines] == ["kurtosis", "peak", "rms"]
