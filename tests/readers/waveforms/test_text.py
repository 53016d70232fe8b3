import numpy as np
import pytest

from edge_pf.errors import InputError
from edge_pf.readers import read_waveform
from tests.support.waveform_files import SAMPLES, START, TIME_S, text


@pytest.mark.parametrize(
    ("top", "row", "facts"),
    [
        ("", "{x}", {}),
        ("", "{x},", {}),
        ("", "{x}\t{y}", {}),
        ("", "  {x}   {y}", {}),
        ("", "{n},{x}", {}),
        ("", "{t:.6f},{x}", {"rate_hz": 5000}),
        ("", "9;39;59;{us};{x};{y}", {"rate_hz": 5000}),
        ("Acceleration [m/s²]\n", "{x}", {"unit": "m/s²"}),
        ("sample,acc_g\n", "{n},{x}", {"unit": "g"}),
        ("Time (ms);RPM;X (g)\n", "{ms};1500;{x}", {"rate_hz": 5000, "rpm": 1500, "unit": "g"}),
        ("timestamp,x\n", "{at},{x}", {"rate_hz": 5000, "time_s": START.timestamp()}),
        ("Zeit (ms);Drehzahl (1/min);X\n", "{ms};1500;{x}", {"rate_hz": 5000, "rpm": 1500}),
        ("# Sample rate: 5 kHz\n# Speed = 1500 rpm\n", "{x}", {"rate_hz": 5000, "rpm": 1500}),
        ("Rated speed: 1800 rpm\nRPM: 750.000\nfs (kHz): 5.000\n", "{x}", {"rate_hz": 5000, "rpm": 750}),
        ("Sample rate: 5 lines\ndt: 0.2 ms\n", "{x}", {"rate_hz": 5000}),
        ("timeMs,x\n", "{ms},{x}", {"rate_hz": 5000}),
        ("Sample rate (Hz),5000\nRPM,1500\n", "{x},{y}", {"rate_hz": 5000, "rpm": 1500}),
        ("fs,5000\n\nx,y\ng,g\n", "{x},{y}", {"rate_hz": 5000, "unit": "g"}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_with_or_without_a_header(path, top, row, facts, encoding):
    path.write_text(text(top, row), encoding, newline="\r\n")
    waveform = read_waveform(path)
    np.testing.assert_array_equal(waveform.samples, SAMPLES)
    known = {name: value for name in ("rate_hz", "rpm", "unit", "time_s") if (value := getattr(waveform, name))}
    assert known == pytest.approx(facts, abs=0.01)


@pytest.mark.parametrize("row", ["{x}", "{x};{y}", "{x}\t{y}"])
def test_text_with_decimal_commas(path, row):
    path.write_text(text("", row).replace(".", ","))
    np.testing.assert_array_equal(read_waveform(path).samples, SAMPLES)


def test_text_with_all_samples_in_one_row(path):
    path.write_text(",".join(map(str, SAMPLES)))
    np.testing.assert_array_equal(read_waveform(path).samples, SAMPLES)


def test_times_with_a_gap_give_no_rate(path):
    np.savetxt(path, np.column_stack([TIME_S + (TIME_S > 0.1), SAMPLES]), header="time x")
    assert read_waveform(path).rate_hz is None


@pytest.mark.parametrize(
    ("cell", "message"),
    [("oops", "line 1201: .*'oops'"), ("nan", "sample 1,201 .* is nan"), ("-9999", "sample 1,201 .* is -9999")],
)
def test_a_bad_sample_is_named(path, cell, message):
    path.write_text(text("", "{x}") + cell + "\n")
    with pytest.raises(InputError, match=message):
        read_waveform(path)


def test_a_converters_counts_may_end_at_a_placeholder(path):
    path.write_text("\n".join(map(str, [-32768, 9999, 20_000, -5, 32767] * 10)))
    assert read_waveform(path).samples.max() == 32767


def test_a_loggers_microseconds_are_its_clock_and_not_its_signal(tmp_path):
    rows = (f"{n},2026/3/19,16:44:{16 + n // 500},{n % 500 * 2000},{'+-'[n % 2]} 0.081\n" for n in range(800))
    (path := tmp_path / "a.csv").write_text("Number,Date,Time,us,CH1\nNO.,Date,Time,us,V\n" + "".join(rows))
    waveform = read_waveform(path)
    assert (waveform.name, waveform.unit, waveform.rate_hz) == ("CH1", "V", pytest.approx(500))
    assert waveform.samples.tolist() == [0.081, -0.081] * 400
