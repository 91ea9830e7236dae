"""Working out a file's dataset settings, by reading it as a close would and following what the reader advises."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from itertools import combinations
from typing import Any

from deployments.adding.asking import can_ask, choose, follow
from deployments.one_file.flags import settings_from_flags
from expectations.settings import DatasetSettings
from keelmark import DataError, KeelmarkError, UsageError
from keelmark._advice import ANY, Advice, Change, to_name_measures
from tasks.one_file import CheckedFile, checked_file
from warehouse.database import identifiers
from warehouse.findings import Finding
from warehouse.kinds import KINDS
from warehouse.reading.missing_columns import MissingColumns
from warehouse.reading.problems import Unreadable

Given = dict[str, Any]  # a dataset's settings, as keelmark.toml has them

KINDS_IN_WORDS = {
    "claim_transactions": "a list of claims' transactions",
    "loan_status": "a history of loans, month by month",
    "exposures": "the sizes of firms, by period",
    "loss_events": "a list of losses",
    "triangle": "a triangle",
    "loans": "a list of loans",
    "table": "a table",
}
# A file of the first kind also has the columns of the others.
INCLUDES = {
    "claim_transactions": ("loss_events", "triangle"),
}
BESIDE_OTHERS = ("loans", "exposures")  # they need so few columns that most files have them
NOT_OF_THE_KIND = ("missing_column", "empty")
BESIDE_PAID = {
    "incurred": ("incurred", "reported"),
    "outstanding": ("outstanding", "case", "os"),
}  # in names and titles
PART_OF_A_DATE = re.compile("quarter|qtr|month|half", re.I)
OVERLAPS = ("total_segment", "overlapping_segments")
MOST_ROUNDS = 12


def kind_of(given: Given) -> str:
    """The kind whose columns it has under their own names, or else under the usual synonyms."""
    problems = {kind: _problem_with(given | {"kind": kind}) for kind in KINDS_IN_WORDS if kind != "table"}
    by_name = [kind for kind, problem in problems.items() if _has_the_columns(problem)]
    by_synonym = [kind for kind, problem in problems.items() if problem and _certain_columns(problem.advice)]
    fitting = [kind for kind in problems if kind in (*by_name, *by_synonym)]
    fitting = [kind for kind in fitting if kind not in BESIDE_OTHERS] or fitting
    sure = [kind for kind in fitting if problems[kind] is None or kind in by_synonym]
    fitting = [kind for kind in sure or fitting if not any(kind in INCLUDES.get(other, ()) for other in sure)]
    fitting = [kind for kind in fitting if kind in by_name] or fitting
    fitting = fitting or _nearest(problems)
    if len(fitting) == 1:
        return fitting[0]
    if len({str(problem) for problem in problems.values()}) == 1 and (problem := problems["triangle"]):
        raise problem  # it is no table of any kind
    choices = fitting or list(KINDS_IN_WORDS)
    question = f"{given['path'][0]}: its columns do not settle what it is."
    if can_ask() and (picked := choose(question, [KINDS_IN_WORDS[kind] for kind in choices])) is not None:
        return choices[picked]
    raise UsageError(f"{question} Add {' or '.join(f'--kind {kind}' for kind in choices)}.")


@contextmanager
def inspected(given: Given) -> Iterator[CheckedFile]:
    """The file once no question is left. `given` gains the settings that it took. Raises DataError."""
    for _ in range(MOST_ROUNDS):
        with ExitStack() as stack:
            try:
                file = stack.enter_context(checked_file(_settings(given)))
            except Unreadable as problem:
                changes = _both_measures(problem.finding, given) or _answer(problem.finding)
            else:
                changes = _next_changes(file, given)
                if not changes:
                    yield file
                    return
        if not _apply(changes, given):
            break
    raise DataError(f"{given['path'][0]}: those settings do not make it readable. `keelmark reserve` shows why.")


def _nearest(problems: Mapping[str, KeelmarkError | None]) -> list[str]:
    """The kinds of which it has the most columns, so that the message names those that it lacks."""
    found = {
        kind: len(KINDS[kind].requirements) - len(problem.lacking) + len(problem.suggested)
        for kind, problem in problems.items()
        if isinstance(problem, MissingColumns)
    }
    return [kind for kind, count in found.items() if count >= max(2, *found.values())]


def _settings(given: Given) -> DatasetSettings:
    return settings_from_flags(DatasetSettings, deepcopy(given))


def _problem_with(given: Given) -> KeelmarkError | None:
    try:
        with checked_file(_settings(given)):
            return None
    except (Unreadable, UsageError) as problem:  # the latter where a setting given belongs to another kind
        return problem


def _has_the_columns(problem: KeelmarkError | None) -> bool:
    """A question about its values is only asked once the columns have been found."""
    return problem is None or (isinstance(problem, Unreadable) and problem.finding.check_name not in NOT_OF_THE_KIND)


def _certain_columns(advice: Advice | None) -> Sequence[Change]:
    """Synonyms need no question, where the reader found one for each column that it lacks."""
    if advice is None or len(advice.choices) > 1:
        return ()
    (changes,) = advice.choices
    return changes if all(change.setting == "columns" and change.value != ANY for change in changes) else ()


def _answer(finding: Finding) -> Sequence[Change]:
    if finding.advice is None:
        raise DataError(finding.message)
    return _certain_columns(finding.advice) or follow(finding.message, finding.advice)


def _both_measures(finding: Finding, given: Given) -> Sequence[Change]:
    """Where the reader asks which triangle is meant, and their titles name their measures."""
    changes = [change for choice in (finding.advice.choices if finding.advice else ()) for change in choice]
    return _named_measures(given) if any(change.setting == "measures" for change in changes) else ()


def _named_measures(given: Given) -> Sequence[Change]:
    for measure, words in BESIDE_PAID.items():
        for measures in ({"paid": "paid", measure: word} for word in words):
            if not _problem_with(given | {"measures": measures}):
                return [Change("dataset", "measures", measures)]
    return ()


def _next_changes(file: CheckedFile, given: Given) -> Sequence[Change]:
    errors = [finding for finding in file.findings if finding.blocks]
    if any(finding.check_name == "duplicate_cell" for finding in errors):
        if not given.get("segment_by") and (columns := _telling_cells_apart(file)):
            return [Change("dataset", "segment_by", columns)]
        if not given.get("measures") and len(given["path"]) > 1:
            advice = to_name_measures()
            question = f"The files have the same cells. If each holds one measure, {advice}, with words of their names."
            return _named_measures(given) or follow(question, advice)
    for finding in file.findings:
        if finding.check_name in OVERLAPS:  # a first analysis would add them up
            raise DataError(finding.message)
    for note in file.notes:
        if note.check_name == "unit_against_title" and note.advice and "unit" not in given:
            return note.advice.choices[0]
    for finding in errors:
        if finding.advice and finding.advice.choices[0][0].of == "dataset":
            return _answer(finding)
    return ()


def _telling_cells_apart(file: CheckedFile) -> list[str]:
    """The fewest labels with which no origin has two cells at one age."""
    labels = [name for name in file.schema.having("label", "currency") if not PART_OF_A_DATE.search(name)]
    for size in (1, 2, 3):
        for columns in combinations(labels, size):
            if not file.select("count(*)", f"GROUP BY origin, age, {identifiers(columns)} HAVING count(*) > 1 LIMIT 1"):
                return list(columns)
    return []


def _apply(changes: Sequence[Change], given: Given) -> bool:
    """Whether anything changed."""
    before = deepcopy(given)
    for change in changes:
        given[change.setting] = (
            given.get(change.setting, {}) | {change.key: change.value} if change.key else change.value
        )
    return given != before
