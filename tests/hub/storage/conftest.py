import shutil
from pathlib import Path

import pytest


@pytest.fixture
def format_1(tmp_path):
    """A database that the release wrote; see format_1/make.py."""
    return Path(shutil.copy(Path(__file__).with_name("format_1") / "hub.db", tmp_path / "released.db"))
