"""The examples in the manual run as they are written."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.resources import files
from pathlib import Path

import pytest

from deployments.cli import build_parser, execute
from tasks.run import Run

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks_of(page):
    """The language, any file name, and the text of each."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def pages_with(language):
    chosen = [page for page in PAGES if any(block[0] == language for block in blocks_of(page))]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


def commands_in(text):
    lines = text.replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("keelmark ")]


@pages_with("python")
def test_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(text for language, name, text in blocks_of(page) if language == "python" and not name), {})


def test_the_analysis_that_the_architecture_adds_runs(workspace, tmp_path):
    code = tmp_path / "code"
    for package in ("deployments", "flows", "tasks"):
        shutil.copytree(ROOT / package, code / package, ignore=shutil.ignore_patterns("__pycache__"))
    for language, name, text in blocks_of(ROOT / "docs/architecture.md"):
        if language == "python":
            (code / name).parent.mkdir(exist_ok=True)
            (code / name).write_text(text, encoding="utf-8")
    registry = code / "tasks/analyses/registry.py"
    joined = registry.read_text().replace("import capital,", "import averages, capital,")
    registry.write_text(joined.replace("    ruin.ANALYSIS,", "    ruin.ANALYSIS, averages.ANALYSIS,"))

    workspace.deliver("losses.csv", "date,amount\n2024-01-05,10\n2024-02-05,20\n2024-03-05,60\n")
    workspace.configure("[datasets.a]\nkind = 'loss_events'\npath = 'inbox/losses.csv'", "[averages.a]\ndataset = 'a'")
    command = [sys.executable, "-m", "deployments", "run", workspace.root, "--no-server"]
    ended = subprocess.run(command, cwd=code, capture_output=True, text=True, check=False)
    assert "Mean loss: 30" in ended.stdout, ended.stderr


@pages_with("toml")
def test_settings_parse(page):
    assert all(tomllib.loads(text) for language, _, text in blocks_of(page) if language == "toml")


@pages_with("sh")
def test_commands_parse(page):
    for language, _, text in blocks_of(page):
        for arguments in commands_in(text) if language == "sh" else ():
            assert build_parser().parse_args(arguments).execute


def test_the_first_close_goes_as_it_is_told(workspace, monkeypatch, capsys):
    monkeypatch.chdir(workspace.root)
    statuses, said = [], ""
    for language, name, text in blocks_of(ROOT / "docs/first-close.md"):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "sh":
            statuses += map(execute, commands_in(text))
            said = "".join(capsys.readouterr())
        elif language == "text":
            assert text.strip() in said
    assert statuses == [0, 3, 3, 0, 0, 0, 0, 0]


def test_a_new_workspaces_comments_are_valid_settings(workspace):
    commented = (files("deployments.commands") / "empty_workspace.toml").read_text(encoding="utf-8")
    workspace.configure(re.sub(r"^# (?=\[|\w+ = )", "", commented, flags=re.M))
    assert "capital.company" in Run(workspace.root).analyses
