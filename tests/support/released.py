"""The first release, taken from git history, to try against today's code."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import pytest

COMMIT = "e5ec135"
PROJECT = Path(__file__).parents[2]
FOLDER = PROJECT / "build" / f"released-{COMMIT}"


def released_source():
    if not (source := FOLDER / "source").exists():
        archive = subprocess.run(["git", "-C", PROJECT, "archive", COMMIT], capture_output=True, check=False)
        if archive.returncode:
            pytest.skip(f"needs commit {COMMIT} in this clone's history")
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = tempfile.mkdtemp(dir=FOLDER)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(draft, filter="data")
        Path(draft).rename(source)
    return source


@cache
def released_command():
    """Its `edge-pf`. It is compiled once, unless EDGE_PF_RELEASED names one that is installed."""
    if installed := os.environ.get("EDGE_PF_RELEASED"):
        return [installed]
    if not (site := FOLDER / "site").exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site]
        subprocess.run([*install, released_source()], check=True)
    start = f"import sys; sys.path.insert(0, {str(site)!r}); import edge_pf.cli; sys.exit(edge_pf.cli.main())"
    return [sys.executable, "-c", start]
