"""What is committed installs, and runs with its default model from outside the checkout."""

import json
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.support.trends import flat, growth, noisy, write_trend

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


def wheel_from_sdist(folder):
    subprocess.run(["git", "clone", "--quiet", ROOT, folder / "clone"], check=True)
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder / "dist", folder / "clone"], check=True)
    return next((folder / "dist").glob("*.whl"))


@pytest.mark.parametrize("source", [wheel_from_sdist, lambda _: f"git+{ROOT.as_uri()}"], ids=["wheel", "git"])
def test_a_plain_install_replays_and_names_the_extra_that_it_lacks(tmp_path, source):
    venv.create(tmp_path / "venv", with_pip=True)
    subprocess.run([tmp_path / "venv/bin/pip", "install", "--quiet", source(tmp_path)], check=True)
    write_trend(tmp_path / "trend.csv", noisy(flat(50), growth(50, end=2)))

    def edge_pf(*arguments):
        return subprocess.run([tmp_path / "venv/bin/edge-pf", *arguments], cwd=tmp_path, capture_output=True, text=True)

    last = json.loads(
        edge_pf("replay", "trend.csv", "--threshold", "4", "--accelerated", "--json").stdout.splitlines()[-1]
    )
    assert last["health"] == "degrading"
    assert last["rul_s"]["p05"] < 50 * 60 < last["rul_s"]["p95"]
    [package] = (tmp_path / "venv").glob("lib/*/site-packages/edge_pf")
    committed = subprocess.check_output(["git", "ls-tree", "-r", "--name-only", "HEAD:edge_pf"], cwd=ROOT, text=True)
    assert [name for name in committed.splitlines() if not (package / name).is_file()] == []
    assert "$defs" in json.loads((package / "messages.schema.json").read_text())  # a link in the checkout
    training = edge_pf("train", "trend.csv", "-o", "model.onnx")
    assert (training.returncode, "'.[train]'" in training.stderr) == (2, True)
