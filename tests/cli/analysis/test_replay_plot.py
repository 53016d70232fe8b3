import pytest

from edge_pf.cli import main
from tests.support.farms import save, turbine_rows


@pytest.mark.parametrize(
    ("column", "verdict"),
    [("generator_de_c", ("UTC: degrading;", "open alarms: onset")), ("gearbox_1_c", ("UTC: healthy; no open alarm",))],
)
def test_the_plot_names_its_turbine_and_column_and_gives_its_verdict(tmp_path, column, verdict):
    farm = save(tmp_path / "farm.csv", [{"turbine": "T01"} | row for row in turbine_rows(45, onset_day=22)])
    flags = ["--where", "turbine=T01", "--column", column, "--quantity", "temperature"]
    assert main(["replay", str(farm), *flags, "--plot", str(tmp_path / "a.svg")]) == 0
    for words in (f"farm.csv, T01, {column}", *verdict):
        assert words in (tmp_path / "a.svg").read_text()
