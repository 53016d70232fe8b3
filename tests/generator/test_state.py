from dataclasses import replace
from pathlib import Path

import pytest

from edge_pf.errors import InputError
from edge_pf.generator import Diagnoser, Limits
from edge_pf.offline.simulation.dfig_plant import Fault
from tests.support.generator import MACHINE, SHORT, changes, pieces, recording
from tests.support.stator import stator


@pytest.fixture
def alarmed():
    diagnoser = Diagnoser(MACHINE)
    diagnoser.update(recording(SHORT, 1.5))
    assert changes(diagnoser.open_alarms) == [("rotor_short", "raised")]
    return diagnoser


@pytest.mark.parametrize("fault", [SHORT, Fault("sensor_bias", 0.2, 1.0, 2.0, sensor="a")], ids=str)
def test_a_diagnoser_restored_before_every_block_continues_bit_for_bit(fault):
    steady, saved = Diagnoser(MACHINE), Diagnoser(MACHINE).save()
    for block in pieces(recording(fault), 137):
        restored = Diagnoser.restore(saved, MACHINE)
        assert restored.update(block) == steady.update(block)
        saved = restored.save()
    assert saved == steady.save() and len(saved) < 30_000


def test_new_limits_keep_what_was_learned(alarmed):
    restored = Diagnoser.restore(alarmed.save(), MACHINE, Limits(clear_s=5))
    assert restored.save() == alarmed.save()


def test_new_parameters_keep_an_alarm_until_the_signals_disprove_it(alarmed):
    restored = Diagnoser.restore(alarmed.save(), replace(MACHINE, rotor_resistance=0.003))
    assert restored.open_alarms == alarmed.open_alarms
    assert changes(restored.update(recording()).alarms) == [("rotor_short", "cleared")]


@pytest.mark.parametrize("harm", [lambda s: b"", lambda s: s[:8], lambda s: s[:-9], lambda s: s[:99] + b"??" + s[101:]])
def test_a_damaged_state_is_refused(alarmed, harm):
    with pytest.raises(InputError, match="saved state"):
        Diagnoser.restore(harm(alarmed.save()), MACHINE)


def test_a_newer_format_is_refused_by_name(alarmed):
    saved = alarmed.save()
    with pytest.raises(InputError, match="format 3, from a newer edge-pf"):
        Diagnoser.restore(saved[:4] + b"\x03" + saved[5:], MACHINE)


def test_a_state_of_format_1_continues_with_its_alarm_and_what_it_learned():
    """The file is what release 0.1.0 saved after the first 1.5 s of this record."""
    restored = Diagnoser.restore((Path(__file__).parent / "released/format-1.state").read_bytes(), MACHINE)
    assert changes(restored.open_alarms) == [("rotor_short", "raised")]
    during, _, *after = pieces(recording(SHORT), 250)[6:]
    assert restored.update(during).findings[0].estimate.size == pytest.approx(0.4, abs=0.05)
    assert changes(alarm for block in after for alarm in restored.update(block).alarms) == [("rotor_short", "cleared")]


def test_a_state_of_format_2_continues_with_its_alarm_and_its_stators_baseline():
    """The file is what 1b61106 saved after `acquainted()` and two seconds of this short."""
    restored = Diagnoser.restore((Path(__file__).parent / "released/format-2.state").read_bytes())
    assert changes(restored.open_alarms) == [("stator_short", "raised")]
    assert not restored.update(stator(2, start_s=2, short=0.05)).alarms
    assert changes(restored.update(stator(2, start_s=4)).alarms) == [("stator_short", "cleared")]


def test_without_its_machine_a_diagnoser_drops_the_alarms_that_it_could_never_clear(alarmed):
    assert Diagnoser.restore(alarmed.save()).open_alarms == ()


def test_a_reset_clears_the_alarms_and_forgets_the_machine(alarmed):
    assert changes(alarmed.reset(9.0)) == [("rotor_short", "cleared")]
    assert alarmed.save() == Diagnoser(MACHINE).save()


def test_a_long_silence_is_one_alarm_which_the_next_block_clears():
    diagnoser = Diagnoser(MACHINE, Limits(silence_s=600))
    assert [changes(diagnoser.silence(silent_s, 1e9)) for silent_s in (599, 600, 700)] == [
        [],
        [("silent", "raised")],
        [],
    ]
    assert changes(diagnoser.update(recording(None, 0.2)).alarms) == [("silent", "cleared")]
