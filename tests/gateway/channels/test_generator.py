import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from edge_pf.gateway.channels.base import Skip
from edge_pf.gateway.channels.generator import GeneratorChannel
from edge_pf.gateway.sources.generator import kinds as generator_sources
from edge_pf.gateway.sources.generator.kinds import BlockFileSpec, BlockFolderSpec, parse_block
from edge_pf.gateway.sources.generator.lead_in import MESSAGES, LeadIn
from edge_pf.generator import Diagnoser
from edge_pf.offline.simulation.dfig_plant import Fault
from edge_pf.readers import TableOptions
from tests.support.generator import MACHINE, as_csv, as_message, changes, pieces, recording, scaled
from tests.support.stator import stator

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
    stopped = channel.update(scaled(recording(None, 0.5), "rpm", 0))
    assert ("stopped machine" in stopped.skipped, stopped.skip) == (True, Skip.LOW_LOAD)


@pytest.mark.parametrize(
    ("zero", "skip"), [("v_sd v_sq", Skip.STANDSTILL), ("i_sd i_sq i_rd i_rq", Skip.LOW_LOAD)], ids=["off", "idle"]
)
def test_a_machine_that_is_off_the_grid_is_no_fault_of_the_watch(zero, skip):
    assert GeneratorChannel(Diagnoser(MACHINE)).update(scaled(recording(None, 0.5), zero, 0)).skip is skip


def test_a_column_that_stays_unreadable_is_an_alarm_that_names_it():
    channel, healthy = GeneratorChannel(Diagnoser(MACHINE)), recording(None, 11)
    assert channel.update(scaled(recording(None, 1), "i_rq", np.nan)).alarms == ()
    [raised], [cleared] = (channel.update(block).alarms for block in (scaled(healthy, "i_rq", np.nan), healthy))
    assert (raised.kind, raised.state, cleared.kind, cleared.state) == ("sensor", "raised", "sensor", "cleared")
    assert "i_rq" in raised.text


def test_a_followed_file_gathers_its_rows(tmp_path):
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


def test_a_stream_asks_to_be_stored_often_at_first_and_then_four_times_an_hour():
    channel, block = GeneratorChannel(Diagnoser(), is_stream=True), stator(1)
    due_s = [at_s for at_s in range(0, 7200, 30) if not channel.update(replace(block, start_s=at_s)).can_wait]
    assert due_s[:3] == [0, 30, 90] and np.diff(due_s)[-5:].tolist() == [900] * 5


@pytest.mark.parametrize("crash_at", [10, 11, 12, 15])
def test_a_short_that_begins_at_a_crash_is_found_though_the_stored_state_is_old(crash_at):
    """20 % is little enough to pass for cooling across the gap, were it not for the lead-in."""
    channel = GeneratorChannel(Diagnoser(MACHINE), is_stream=True)
    earlier = recording(None)
    for start_s in (0, 2000):
        channel.update(replace(earlier, start_s=start_s))
    saved, alarms = channel.save(), []
    blocks, stored = pieces(recording(Fault("rotor_short", 0.2, 1.0, 9.0)), 100, start_s=2850), 0
    for count, block in enumerate(blocks[:crash_at], 1):
        outcome = channel.update(block)
        alarms += outcome.alarms
        if not outcome.can_wait:
            saved, stored = channel.save(), count
    restarted = Diagnoser.restore(saved, MACHINE)
    alarms += [
        alarm for block in blocks[max(stored, crash_at - MESSAGES) :] for alarm in restarted.update(block).alarms
    ]
    assert changes(alarms) == [("rotor_short", "raised")]


@pytest.mark.parametrize(("sent", "held"), [(1, 0), (6, 3), (20, MESSAGES)])
def test_a_lead_in_shrinks_only_for_a_broker_that_may_be_waiting_for_it(sent, held):
    lead_in, acknowledged = LeadIn(), []
    for number in range(sent):
        lead_in.hold([partial(acknowledged.append, number)], now_s=number)
    lead_in.wait(now_s=100)
    assert acknowledged == list(range(sent - held))
