"""The time and the speed that a waveform file's name gives."""

from datetime import UTC, datetime

import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, read_waveform
from edge_pf.times import iso_time
from tests.support.waveform_files import START, text, write_wav


@pytest.mark.parametrize(
    "name",
    [
        *("hss_2025-03-14_03-09-26_PM.wav", "hss 2025-03-14 at 15.09.26.wav", "hss_2025-03-14_ch1_150926.wav"),
        *("20250314_150926000123.wav", "2025-03-14T100926-0500.wav", "2025-03-14_150926-0100.wav"),
        *("2025.03.14.15.09.26", "data-20250314T150926Z.mat", "t07_hss_2025-03-14_15-09-26.csv", "20250314150926.wav"),
        *("14.03.2025 15.09.26.txt", "03-14-2025_150926.csv", "14-Mar-2025_15h09m26s", "hss_1741964966.npy"),
        *("sn12345678_2025_03_14__15_09_26_000.wav", "2025-03-14T16:09:26+01:00"),
    ],
)
def test_the_time_comes_from_the_name(tmp_path, name):
    write_wav(tmp_path / name, 2)
    assert read_waveform(tmp_path / name).time_s == START.timestamp()


@pytest.mark.parametrize(
    ("name", "rpm", "time"),
    [
        ("hss_1500_rpm_2025-03-14_1030", 1500, "2025-03-14T10:30:00Z"),
        ("2025-03-14_1030_rpm_1500", 1500, "2025-03-14T10:30:00Z"),
        ("2025-03-14_1500_rpm", 1500, "2025-03-14T00:00:00Z"),
        ("2025-03-14 9.30.00 rpm=1500", 1500, "2025-03-14T09:30:00Z"),
        ("hss_1500_RPM_01", 1500, None),
        ("ch1_rpm_1500", 1500, None),
        ("hss_1480,5rpm", 1480.5, None),
        ("hss_2_rpm_1500", None, None),
        ("SN1234567890_0001", None, None),
    ],
)
def test_a_names_numbers_are_not_taken_for_one_another(tmp_path, name, rpm, time):
    write_wav(tmp_path / f"{name}.wav", 2)
    waveform = read_waveform(tmp_path / f"{name}.wav")
    assert (waveform.rpm, waveform.time_s and iso_time(waveform.time_s)) == (rpm, time)


def test_a_bare_date_in_the_name_yields_to_the_time_inside(tmp_path):
    (path := tmp_path / "2025-03-14.csv").write_text(text("timestamp,x\n", "{at},{x}"))
    assert read_waveform(path).time_s == START.timestamp()


def test_names_give_speeds_and_take_options(tmp_path):
    write_wav(path := tmp_path / "03-04-2025_1500rpm.wav", 2)
    with pytest.raises(InputError, match="--date-order"):
        read_waveform(path)
    waveform = read_waveform(path, options=TableOptions(date_order="dmy", time_zone="+01:00"))
    assert (waveform.rpm, waveform.time_s) == (1500, datetime(2025, 4, 2, 23, tzinfo=UTC).timestamp())
