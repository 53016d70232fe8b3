import pytest

from edge_pf.cli import main
from edge_pf.wire.commands import gateway_key, read_key


def test_each_gateway_gets_a_key_of_its_own_from_the_hubs(tmp_path, capsys):
    assert main(["command-key"]) == 0
    (fleet := tmp_path / "fleet.key").write_text(capsys.readouterr().out, encoding="utf-16")
    for name in ("north/t07", "north/t08"):
        assert main(["command-key", name, "--command-key-file", str(fleet)]) == 0
    first, second = map(bytes.fromhex, capsys.readouterr().out.split())
    assert gateway_key(read_key(fleet), "north/t07") == first != second


@pytest.mark.parametrize("arguments", [["north/t07"], ["t07", "--command-key-file=x"], ["--command-key-file=x"]])
def test_half_a_request_prints_no_key(arguments, capsys):
    assert (main(["command-key", *arguments]), capsys.readouterr().out) == (2, "")
