"""The examples in docs/methods.md print what their last comment says."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[3] / "docs/methods.md"


@pytest.mark.parametrize("index", [0, 1], ids=["growth model", "three tanks"])
def test_an_example_prints_what_it_promises(index, capsys):
    example = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[index]
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("  # ")[2]
