import shutil
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "data" / "cases"


@pytest.fixture
def case(workspace, request):
    """The synthetic workspace that the test is named after, from the folder that its module is named after."""
    kind = request.path.stem.removeprefix("test_").removesuffix("_cases")
    name = request.node.originalname.removeprefix("test_")
    shutil.copytree(CASES / kind / name, workspace.root, dirs_exist_ok=True)
    return workspace
