import os
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import settings

from tests.bench import Bench

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
os.environ["KEELMARK_SETTLE_SECONDS"] = "0"  # a test's files are whole once it has written them


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real datasets that may not be shipped with the project."""
    folder = os.environ.get("KEELMARK_REFERENCE_DATA")
    if not folder:
        pytest.skip("KEELMARK_REFERENCE_DATA does not name the folder of reference datasets")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def giro_data():
    """The folder of the GIRO Data Quality Working Party's triangles and published ultimates."""
    return Path(__file__).parent / "data"


@pytest.fixture
def workspace(tmp_path, capsys):
    """An empty workspace, driven through the command."""
    # Its import silences some warnings, which a compile on another thread would undo and turn into errors.
    import_module("expectations.engine")
    return Bench(tmp_path / "close", capsys)


@pytest.fixture
def giro(giro_data):
    """The text of the real auto bodily-injury triangles."""
    return (giro_data / "giro_auto_bi.csv").read_text()
