import pytest

from edge_pf.readers import TableOptions, read_trend


@pytest.fixture
def read(tmp_path):
    """The readings of a file with this text, or these bytes."""

    def read(content, **options):
        path = tmp_path / "trend.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_trend(path, TableOptions(**options)))

    return read
