"""Following a message's advice succeeds, wherever the source gives any. The cases are in `*_cases.py`."""

import ast
import re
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
BY_HAND = r"\b[Ss]et [\w.{}]+ = |\b[Rr]un with --as-of"
# These find mistakes in keelmark.toml or in a function's arguments, before there is a run to advise.
OF_THE_SETTINGS_THEMSELVES = ("settings.py", "keelmark/portfolio/_rating.py", "keelmark/scenarios/_structure.py")


@pytest.mark.parametrize("name", CASES)
def test_following_it_succeeds(workspace, name):
    FOLLOWED[name] = follow(workspace, CASES[name])


def sources():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py") if path.stem != "_advice"):
        yield path.relative_to(ROOT).as_posix(), ast.parse(path.read_text(encoding="utf-8"))


def places_that_advise():
    for path, tree in sources():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) in GIVERS:
                yield path, range(node.lineno, node.end_lineno + 1)


def test_every_place_that_advises_has_a_case(workspace, tmp_path, capsys):
    for number, name in enumerate(CASES.keys() - FOLLOWED.keys()):  # where it is run alone
        FOLLOWED[name] = follow(type(workspace)(tmp_path / str(number), capsys), CASES[name])
    followed = set().union(*FOLLOWED.values())
    untried = [(path, lines[0]) for path, lines in places_that_advise() if not {(path, n) for n in lines} & followed]
    assert not untried, "These need a case:\n" + "\n".join(f"{path}:{line}" for path, line in sorted(untried))


def texts_in(tree):
    """Each string but the docstrings, with {} for what an f-string fills in."""
    documenting = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            yield node.lineno, "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in documenting:
            yield node.lineno, node.value


def lines_by_hand(tree):
    return sorted({line for line, text in texts_in(tree) if re.search(BY_HAND, text)})


def test_no_advice_is_written_by_hand():
    found = [
        f"{path}:{line}"
        for path, tree in sources()
        if not path.endswith(OF_THE_SETTINGS_THEMSELVES)
        for line in lines_by_hand(tree)
    ]
    assert not found, "Build these with to_set, to_assume or to_run_as_of:\n" + "\n".join(found)


def test_advice_by_hand_is_recognised():
    source = [
        '"A docstring may say set tail = 1."',
        'a = "Set tail = 1."',
        'b = f"If so, set {name} " f"= {value}."',
        'c = "Leave it empty, or run with --as-of."',
        'd = f"If so, {advice}."',
    ]
    assert lines_by_hand(ast.parse("\n".join(source))) == [2, 3, 4]
