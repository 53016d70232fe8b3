import pytest

from edge_pf.times import iso_time
from edge_pf.wire.commands import alarms_raised_since


def changes(levels, kind="short_rul"):
    """One message a second, from 1 s on."""
    return [
        {"kind": kind, "time": iso_time(time_s), "state": "cleared" if level == "cleared" else "raised"}
        | {"severity": "warning" if level == "cleared" else level}
        for time_s, level in enumerate(levels.split(), start=1)
    ]


@pytest.mark.parametrize(
    ("levels", "is_later"),
    [
        ("critical", False),
        ("critical warning", False),
        ("warning cleared", False),
        ("warning critical", True),
        ("warning critical warning", True),
        ("critical warning critical", True),
        ("critical cleared warning", True),
        ("critical critical", True),  # the clearing in between may not have arrived yet
    ],
)
def test_an_open_alarm_is_the_new_bearings_if_it_changed_after_the_reset_other_than_by_easing(levels, is_later):
    assert alarms_raised_since(changes(levels), since_s=1.5) == (["short_rul"] if is_later else [])


def test_an_alarm_about_the_equipment_stops_no_reset():
    assert alarms_raised_since(changes("warning", kind="silent"), since_s=0) == []
