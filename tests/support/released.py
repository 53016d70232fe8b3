"""The releases, taken from git history, to try against today's code."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import pytest

RELEASES = FIRST, SECOND = ("e5ec135", "1b61106")
PROJECT = Path(__file__).parents[2]


def released_source(commit=FIRST):
    if not (source := _folder(commit) / "source").exists():
        archive = subprocess.run(["git", "-C", PROJECT, "archive", commit], capture_output=True, check=False)
        if archive.returncode:
            pytest.skip(f"needs commit {commit} in this clone's history")
        source.parent.mkdir(parents=True, exist_ok=True)
        draft = tempfile.mkdtemp(dir=source.parent)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(draft, filter="data")
        Path(draft).rename(source)
    return source


@cache
def released_command(commit=FIRST):
    """Its `edge-pf`. It is compiled once, unless a variable such as EDGE_PF_RELEASED_1B61106 names an installed one."""
    if installed := os.environ.get(f"EDGE_PF_RELEASED_{commit.upper()}"):
        return [installed]
    if not (site := _folder(commit) / "site").exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site]
        subprocess.run([*install, released_source(commit)], check=True)
    start = f"import sys; sys.path.insert(0, {str(site)!r}); import edge_pf.cli; sys.exit(edge_pf.cli.main())"
    return [sys.executable, "-c", start]


def _folder(commit):
    return PROJECT / "build" / f"released-{commit}"
