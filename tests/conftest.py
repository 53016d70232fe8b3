import os
from pathlib import Path

import pytest

from edge_pf import load_model
from edge_pf.hub.storage.database import DatabaseOptions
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


@pytest.fixture(scope="session")
def postgres():
    from tests.support.postgres import Postgres, programs  # most tests run without psycopg

    if not programs():
        pytest.skip("no PostgreSQL server here; `apt-get install postgresql` gives one")
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def storage(request, tmp_path):
    """Where a hub has stored nothing yet. A test that asks for it runs on both databases."""
    if request.param == "sqlite":
        return DatabaseOptions(tmp_path / "hub.db")
    return request.getfixturevalue("postgres").emptied_database()


@pytest.fixture
def brief_training(monkeypatch):
    """The network for service learns from a few lives in a few steps, as the whole takes a minute."""
    from edge_pf.offline.training import service_examples, service_network

    monkeypatch.setattr(service_examples, "SIMULATED_LIVES", 40)
    monkeypatch.setattr(service_examples, "STRETCHED_LIVES", 6)
    monkeypatch.setattr(service_network, "STEPS", 300)
