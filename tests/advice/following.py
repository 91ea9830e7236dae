"""Provoking a message, following its advice as a script would, and noting which place in the source gave it."""

import inspect
import json
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

from keelmark import _advice

ROOT = Path(__file__).parents[2]
TOTAL = "SELECT sum(reserve) FROM latest.reserves WHERE origin IS NULL"
TOLD = """
SELECT message, advice FROM history.findings WHERE run_id = '{run}'
UNION SELECT reason, advice FROM history.refusals WHERE run_id = '{run}'
UNION SELECT reason, advice FROM history.outcomes WHERE run_id = '{run}'
"""


@dataclass
class Case:
    says: str  # words of the message
    settings: str
    files: dict[str, str | bytes | Callable[[], bytes]]
    gives: object  # what `query` gives once the advice is followed
    query: str = TOTAL
    choice: int = 0
    knowing: tuple[str, ...] = ()  # for each "..." in turn
    arguments: tuple[str, ...] = ()
    before: Callable | None = field(default=None, repr=False)  # takes the workspace, as for an earlier close
    put_back: dict[str, str] = field(default_factory=dict)  # the files that the message asks for as well


def follow(workspace, case):
    """The places in the source whose advice was followed, each as a path and a line."""
    workspace.configure(case.settings)
    if case.before:
        case.before(workspace)
    for name, content in case.files.items():
        workspace.deliver(name, content() if callable(content) else content)
    with _noting_places() as places:
        workspace.command("run", "--no-server", *case.arguments)
    told = _told(workspace, case.says)
    advised = {row["advice"] for row in told} - {None}
    assert len(advised) == 1, told or _told(workspace, "")
    (advice,) = advised

    known = iter(case.knowing)
    words = [_filled_in(word, known) for word in json.loads(advice)[case.choice]]
    for name, content in case.put_back.items():
        workspace.deliver(name, content)
    workspace.run(*case.arguments, *words, "--publish")
    assert not _told(workspace, case.says)
    figure = workspace.value(case.query)
    assert figure == case.gives, figure
    return places[advice]


def _filled_in(word, known):
    return word.replace('"..."', "...").replace("...", next(known)) if "..." in word else word


def _told(workspace, words):
    run = workspace.column("SELECT run_id FROM history.runs")[-1]
    return [row for row in workspace.query(TOLD.format(run=run)) if words in (row["message"] or "")]


@contextmanager
def _noting_places():
    made = {}  # holds each change, so that no other takes its id
    places = {}
    initialise, as_arguments = _advice.Change.__init__, _advice.Advice.as_arguments

    def noting(change, *arguments):
        initialise(change, *arguments)
        frame = inspect.currentframe().f_back
        while frame.f_code.co_filename == _advice.__file__:
            frame = frame.f_back
        made[id(change)] = change, (Path(frame.f_code.co_filename).relative_to(ROOT).as_posix(), frame.f_lineno)

    def places_of(change):
        """One that an earlier step stored comes back as a copy."""
        if id(change) in made:
            return [made[id(change)][1]]
        return [place for original, place in made.values() if original.flag == change.flag]

    def storing(advice, *names):
        stored = as_arguments(advice, *names)
        changes = [change for choice in advice.choices for change in choice]
        places.setdefault(stored, set()).update(place for change in changes for place in places_of(change))
        return stored

    with patch.object(_advice.Change, "__init__", noting), patch.object(_advice.Advice, "as_arguments", storing):
        yield places
