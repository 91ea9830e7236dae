"""Withdrawing published figures that were a mistake. They stay in history, and those before them are current again."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from keelmark import UsageError
from tasks.analyses.registry import TABLES
from tasks.audit.acts import act
from tasks.audit.choosing import analyses_of, find_run, narrowed
from warehouse.catalog.build import record_and_show
from warehouse.reports import show_latest
from warehouse.storage.history import Result, current_results
from warehouse.storage.manifest import Manifest, Outcome
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Withdrawal:
    withdrawn: list[Result]
    current: dict[str, Result]  # afterwards
    left_old: list[Path]  # copies in reports/latest that another program held open


def withdraw(workspace: Workspace, wanted: str | None, only: Sequence[str], *, by: str, reason: str) -> Withdrawal:
    """Without `wanted`, it is the last run with a current figure."""
    if not by.strip() or not reason.strip():
        raise UsageError("Say who withdraws the figures and why, with --by and --reason.")
    store = workspace.store
    find_run(store.manifests(), "latest")  # an empty workspace gets no store
    with store.lock():
        runs = store.manifests()
        run = find_run(runs, wanted) if wanted else _last_with_current_figures(runs, only)
        withdrawn = _with_what_follows(runs, run, _standing_analyses(run, only))
        named = tuple((result.run.run_id, result.outcome.name) for result in withdrawn)
        record = act("withdraw", by.strip(), reason.strip()).model_copy(update={"withdraws": named})
        store.create()
        record_and_show(workspace, TABLES, record)
        left_old = show_latest(workspace)
        return Withdrawal(withdrawn, current_results(store.manifests()), left_old)


def _last_with_current_figures(runs: Sequence[Manifest], only: Sequence[str]) -> Manifest:
    current = {name: result for name, result in current_results(runs).items() if result.outcome.has_figures}
    ids = {current[name].run.run_id for name in narrowed(list(current), only)}
    if not ids:
        raise UsageError("There is no current figure to withdraw.")
    return [run for run in runs if run.run_id in ids][-1]


def _standing_analyses(run: Manifest, only: Sequence[str]) -> list[str]:
    if not run.was_published or not analyses_of(run):
        raise UsageError(f"Run {run.run_id} published no figure, so there is none to withdraw.")
    names = narrowed(analyses_of(run), only)
    outcomes = [outcome for outcome in run.outcomes if outcome.name in names]
    if all(outcome.withdrawn for outcome in outcomes):
        raise UsageError(f"Those figures of run {run.run_id} no longer stand. {outcomes[0].withdrawn}")
    return [outcome.name for outcome in outcomes if not outcome.withdrawn]


def _with_what_follows(runs: Sequence[Manifest], mistaken: Manifest, names: Sequence[str]) -> list[Result]:
    """Those figures in every run that repeats them, which would else take their place; and all computed from them."""
    found = []
    for run in runs:
        if not run.was_published or not _repeats(run, mistaken, names):
            continue
        gone = set(names)
        for outcome in run.outcomes:  # each comes after all that it needs
            if outcome.name in gone or gone & outcome.inputs.keys():
                gone.add(outcome.name)
                found += [Result(run, outcome)] if outcome.has_figures and not outcome.withdrawn else []
    return found


def _repeats(run: Manifest, mistaken: Manifest, names: Sequence[str]) -> bool:
    return all(_last_stage(run.outcome(name)) == _last_stage(mistaken.outcome(name)) for name in names)


def _last_stage(outcome: Outcome | None) -> str | None:
    return outcome.stages[-1].key if outcome and outcome.stages else None
