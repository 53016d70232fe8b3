import pytest

from edge_pf.readers.quality import Quality, names_quality


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        (
            "Quality",
            ["Good", "OK", "Good (Non-Specific)", "GoodLocalOverride", "", None],
            ["Bad", "Comm Fail", "STALE"],
        ),
        ("quality", ["good"], ["Bad_NotConnected", "UncertainLastUsableValue", "I/O Timeout", "Questionable"]),
        ("q", [True, "TRUE"], [False, "false"]),
        ("Quality", [192, "216", "0xC0", "192.0"], [0, 8, 24, "64", 0x54, 516]),
        ("Quality", [128], [0, 0x4C]),
        ("Quality", [0, 0x00960000], [0x80000000, "0x808C0000", 0x40900000, -2147483648]),
        ("QC flag", [0], [1, 16]),
        ("Quality", [1], [0]),
        ("Quality", [100, 84, 97], [0]),
        ("Validity", [1, "yes"], [0, "no"]),
        ("IsBad", [0, False], [1, True]),
        ("StatusCode", [0, "Good", 3], ["0x80310000", "BadSensorFailure"]),
        ("Status", [192], [0, 24]),
        ("Status", [1, 0, 7, "Fault", "Error", "stopped", False], ["Bad", "Uncertain"]),
    ],
)
def test_marks_are_judged_by_their_name_and_their_usual_code(name, good, bad):
    quality = Quality(name)
    assert names_quality(name)
    assert not any(quality.is_bad(mark) for mark in good[:1] * 5 + good)
    assert all(quality.is_bad(mark) for mark in bad)


@pytest.mark.parametrize("name", ["Power quality", "linkquality", "Link quality", "valid_from", "rms", "Q factor"])
def test_other_names_are_not_marks(name):
    assert not names_quality(name)
