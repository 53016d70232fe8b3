import json

import pytest

from edge_pf.cli import main
from edge_pf.cli.gateway import bench


def test_each_method_asked_for_gets_a_row(tmp_path, capsys):
    assert main(["bench", "--method", "auto", "--method", "sir", "--disk", str(tmp_path)]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[3:5]]
    assert [row[0] for row in rows] == ["auto", "sir"]
    assert all(float(row[1]) > 0 and int(row[3]) >= int(row[4]) for row in rows)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("every_s", "channels"), [("0.01", (0, 0)), ("2", (33, 8)), ("1e300", (256, 256))])
def test_channels_are_the_time_allowed_over_the_work_up_to_the_gateways_limit(every_s, channels, monkeypatch, capsys):
    monkeypatch.setattr(bench, "time_reading", lambda settings, model: 0.01)
    monkeypatch.setattr(bench, "time_write", lambda folder: 0.02)
    monkeypatch.setattr(bench, "time_waveform", lambda: 0.09)
    assert main(["bench", "--method", "epf", "--every-s", every_s, "--share", "0.5", "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["methods"]
    assert (row["trend_channels"], row["waveform_channels"]) == channels


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--share", "25"], "such as 0.25"),
        (["--every-s", "nan"], "--every-s must be a number above zero"),
        (["--particles", "0"], "particles must be a whole number"),
        (["--disk", "no/such/folder"], "name another folder with --disk"),
    ],
)
def test_a_wrong_option_gets_one_line(options, message, capsys):
    assert main(["bench", *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
