import os
from pathlib import Path

import pytest

from edge_pf import load_model
from tests.support.broker import Broker

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # some tests import onnxruntime before edge_pf does


@pytest.fixture(scope="session")
def real_data():
    """Other people's measurements, which the project may not ship."""
    folder = Path(os.environ.get("EDGE_PF_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        pytest.skip("no real records here; set EDGE_PF_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def model():
    return load_model()


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as running:
        yield running
