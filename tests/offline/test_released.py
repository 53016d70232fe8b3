"""Each import path, command and file that a released manual showed still works."""

import json
import subprocess
import sys
from importlib import resources

from edge_pf import simulators


def test_the_released_imports_give_the_public_simulators():
    from edge_pf.offline.dfig_plant import PLANTS, Fault, simulate
    from edge_pf.offline.waveform_simulation import gearbox_waveform

    from edge_pf.offline.papers import growth, tanks

    assert (PLANTS, Fault, simulate) == (simulators.PLANTS, simulators.Fault, simulators.generator_run)
    assert (growth, tanks, gearbox_waveform) == (simulators.growth, simulators.tanks, simulators.gearbox_waveform)


def test_the_released_command_scores_the_generator():
    command = [sys.executable, "-m", "edge_pf.offline.dfig_trials", "standard", "--runs", "4"]
    assert "| standard |" in subprocess.check_output(command, text=True)


def test_the_schema_is_at_its_released_path():
    released, present = (resources.files(package) / "messages.schema.json" for package in ("edge_pf", "edge_pf.wire"))
    assert json.loads(released.read_text()) == json.loads(present.read_text())
