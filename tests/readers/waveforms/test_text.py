import pytest

from edge_pf.readers import read_waveform


def test_a_loggers_microseconds_are_its_clock_and_not_its_signal(tmp_path):
    rows = (f"{n},2026/3/19,16:44:{16 + n // 500},{n % 500 * 2000},{'+-'[n % 2]} 0.081\n" for n in range(800))
    (path := tmp_path / "a.csv").write_text("Number,Date,Time,us,CH1\nNO.,Date,Time,us,V\n" + "".join(rows))
    waveform = read_waveform(path)
    assert (waveform.name, waveform.unit, waveform.rate_hz) == ("CH1", "V", pytest.approx(500))
    assert waveform.samples.tolist() == [0.081, -0.081] * 400
