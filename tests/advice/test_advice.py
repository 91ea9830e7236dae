"""Following a message's advice succeeds, wherever the source gives any. The cases are in `*_cases.py`."""

import ast
from importlib import import_module
from pathlib import Path

import pytest

from tests.advice.following import ROOT, follow

GIVERS = {"to_set", "to_assume", "to_run_as_of", "to_name_measures"}
PACKAGES = ("keelmark", "warehouse", "expectations", "tasks")
CASES = {
    f"{path.stem.removesuffix('_cases')}: {name}": case
    for path in sorted(Path(__file__).parent.glob("*_cases.py"))
    for name, case in import_module(f"tests.advice.{path.stem}").CASES.items()
}
FOLLOWED = {}


@pytest.mark.parametrize("name", CASES)
def test_following_it_succeeds(workspace, name):
    FOLLOWED[name] = follow(workspace, CASES[name])


def places_that_advise():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py") if path.stem != "_advice"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) in GIVERS:
                yield path.relative_to(ROOT).as_posix(), range(node.lineno, node.end_lineno + 1)


@pytest.mark.xfail(reason="some advice is only worded so far")
def test_every_place_that_advises_has_a_case(workspace, tmp_path, capsys):
    for number, name in enumerate(CASES.keys() - FOLLOWED.keys()):  # where it is run alone
        FOLLOWED[name] = follow(type(workspace)(tmp_path / str(number), capsys), CASES[name])
    followed = set().union(*FOLLOWED.values())
    untried = [(path, lines[0]) for path, lines in places_that_advise() if not {(path, n) for n in lines} & followed]
    assert not untried
