import shutil
from importlib import import_module

import pytest

from tests.tasks.audit.books import CAPITAL, RESERVING, close, lay_out, triangle


@pytest.fixture(scope="session")
def _two_closes(tmp_path_factory):
    import_module("expectations.engine")  # see the fixture `workspace`
    root = lay_out(tmp_path_factory.mktemp("audit"), f"seed = 1\n{RESERVING}{CAPITAL}", motor=triangle())
    close(root)
    later = RESERVING + 'measure = "incurred"\n' + CAPITAL.replace("scale = 100", "scale = 150")
    close(lay_out(root, f"seed = 2\n{later}", motor=triangle(2)))
    return root


@pytest.fixture
def book(_two_closes, tmp_path):
    """Two closes. The second has twice the amounts, projects incurred, has larger losses and another seed."""
    return shutil.copytree(_two_closes, tmp_path / "book")
