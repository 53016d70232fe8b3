import json

import pytest

from edge_pf.alarms import Alarm
from edge_pf.prognosis.defects import LEARNING_RECORDS, READINGS_TO_CLEAR, Defects
from edge_pf.readings import OrderSpectrum, Reading, Suspicion


def record(defect=None, suspected=None, strength=1.0, time_s=0.0):
    spectrum = OrderSpectrum(time_s, 1500.0, {"outer": 3.585}, 0.05, [0, 7, 30])
    return Reading(
        time_s, 1.0, defect=defect, suspicion=suspected and Suspicion(suspected, strength), spectrum=spectrum
    )


def after(readings, is_troubled=False):
    defects = Defects()
    for reading in readings:
        defects.add(reading, is_troubled)
    return defects


def test_readings_without_waveforms_leave_nothing_behind():
    assert after([Reading(0.0, 1.0)] * 10) == Defects()


def test_three_of_five_name_a_defect_and_five_displace_it():
    readings = [Reading(0.0, 1.0, defect=part) for part in ["outer", None, "outer", None, "outer", *["inner"] * 5]]
    assert [after(readings[:count]).named for count in (4, 5, 9, 10)] == [None, "outer", "outer", "inner"]
    assert after(readings).evidence() is None


def test_a_defect_clears_after_long_absence_but_not_while_troubled_or_unsought():
    named = [record("outer")] * 3
    assert after(named + [record()] * READINGS_TO_CLEAR).named is None
    assert after(named + [record()] * READINGS_TO_CLEAR, is_troubled=True).named == "outer"
    assert after(named + [Reading(0.0, 1.0)] * READINGS_TO_CLEAR).named == "outer"


def test_a_suspicion_that_was_always_there_is_never_named():
    defects = after(record(suspected="outer", strength=4 + 3 * (number % 3)) for number in range(300))
    assert (defects.named, defects.suspected) == (None, "outer")


@pytest.mark.parametrize(
    ("usual", "now", "named"), [(None, 2, None), (None, 4, "outer"), (2, 4, None), (2, 7, "outer")]
)
def test_a_suspicion_is_named_when_it_outgrows_the_channels_past(usual, now, named):
    past = [record(suspected=usual and "outer", strength=usual)] * LEARNING_RECORDS
    defects = after(past + [record(suspected="outer", strength=now)] * 3)
    assert (defects.named, defects.suspected) == (named, None if named else "outer")


def test_the_evidence_is_the_latest_damaged_spectrum_beside_the_first_healthy_one():
    parts = ["outer", None, None, "outer", "outer", "outer", None]
    evidence = after(record(part, time_s=float(number)) for number, part in enumerate(parts)).evidence()
    sent = json.loads(json.dumps(Alarm("defect", "raised", "warning", 0.0, "text", "outer", evidence).as_dict()))
    assert sent["evidence"]["orders"] == {"outer": 3.585}
    assert [sent["evidence"][name]["time"][-3:] for name in ("sound", "damaged")] == ["01Z", "05Z"]
