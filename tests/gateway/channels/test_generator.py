import json

import numpy as np
import pytest

from edge_pf.gateway.channels.generator import GeneratorChannel
from edge_pf.gateway.sources import generator as generator_sources
from edge_pf.gateway.sources.generator import BlockFileSpec, BlockFolderSpec, parse_block
from edge_pf.generator import Diagnoser
from edge_pf.readers import TableOptions
from tests.support.generator import MACHINE, as_csv, as_message, pieces, recording, scaled

MESSAGE = json.loads(as_message(recording(None, 0.1)))


def opened(spec):
    return spec.open({"dfig": spec}, None)


def test_a_message_may_have_a_date_nulls_other_names_and_other_fields():
    message = MESSAGE | {"time": "2027-01-15T09:00:00.25+01:00", "n": [None, *MESSAGE["rpm"][1:]], "unit": "t07"}
    block = parse_block(json.dumps(message).encode(), {"rpm": "n"})
    assert (block.start_s, block.length) == (1.8e9 + 0.25, 100) and np.isnan(block.columns["rpm"][0])


@pytest.mark.parametrize(
    ("wrong", "text"),
    [
        ([1, 2], "JSON object"),
        (MESSAGE | {"time": "soon"}, "ISO 8601"),
        (MESSAGE | {"time": 1.8e12}, "time of a block in seconds"),
        (MESSAGE | {"rate_hz": 10}, "sample rate"),
        (MESSAGE | {"rpm": 1500}, "lists of numbers"),
        (MESSAGE | {"rpm": [{}] * 100}, "lists of numbers"),
    ],
)
def test_a_wrong_message_is_refused_with_its_reason(wrong, text):
    with pytest.raises(ValueError, match=text):
        parse_block(json.dumps(wrong).encode(), {})


def test_a_block_from_a_stopped_machine_counts_as_skipped():
    channel = GeneratorChannel(Diagnoser(MACHINE))
    assert channel.update(recording(None, 0.5)).skipped is None
    assert "stopped machine" in channel.update(scaled(recording(None, 0.5), "rpm", 0)).skipped


def test_a_column_that_stays_unreadable_is_an_alarm_that_names_it():
    channel, sound = GeneratorChannel(Diagnoser(MACHINE)), recording(None, 11)
    assert channel.update(scaled(recording(None, 1), "i_rq", np.nan)).alarms == ()
    [raised], [cleared] = (channel.update(block).alarms for block in (scaled(sound, "i_rq", np.nan), sound))
    assert (raised.kind, raised.state, cleared.kind, cleared.state) == ("sensor", "raised", "sensor", "cleared")
    assert "i_rq" in raised.text


def test_a_followed_file_gathers_its_rows_to_spare_the_disk(tmp_path):
    path, (first, second) = tmp_path / "samples.csv", pieces(recording(None, 0.2), 100)
    path.write_text(as_csv(first))
    patient, eager = (opened(BlockFileSpec(path, TableOptions(), {}, gather_s)) for gather_s in (3600, 0))
    assert patient.poll() and eager.poll()
    path.write_text(as_csv(first) + as_csv(second, header=False))
    assert patient.poll() is None
    assert eager.poll().items[0][1].start_s == 0.1


def test_a_dropped_file_that_counts_from_zero_takes_the_time_in_its_name(tmp_path):
    (tmp_path / "2027-01-15T080000.csv").write_text(as_csv(recording(None, 0.2)))
    [(_, block)] = opened(BlockFolderSpec(tmp_path, TableOptions(), {}, "*", 0, "keep")).poll().items
    assert block.start_s == 1.8e9


def test_a_dropped_file_that_is_too_long_is_set_aside_with_the_reason(tmp_path, monkeypatch):
    monkeypatch.setattr(generator_sources, "MOST_FILE_ROWS", 150)
    (tmp_path / "long.csv").write_text(as_csv(recording(None, 0.2)))
    source = opened(BlockFolderSpec(tmp_path, TableOptions(), {}, "*", 0, "keep"))
    assert "over the limit of 150 rows" in source.poll().problem
    source.stored()
    assert sorted(path.name for path in (tmp_path / "rejected").iterdir()) == ["long.csv", "long.csv.reason.txt"]
