"""Reruns from the store: to reproduce a run, to repair its stages, and to walk from one run to another.

They need no server, and record nothing.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from flows.close import run_analyses, validate_datasets
from flows.local import LocalRunner
from keelmark import KeelmarkError, UsageError
from tasks.audit.causes import Cause, Kind, causes_between
from tasks.audit.comparing import StageComparison, compare
from tasks.audit.figures import Figures, figures_of
from tasks.audit.problems import Inspection
from tasks.audit.rerun import Rerun, SideStore, beside, ingest_again, ingest_as_checked
from tasks.audit.split import Change, Walk, split, with_new_data, with_old_noise
from tasks.audit.verify import drop_unlisted_stages, inspect_store, restore_from_twins, restore_raw_files, restore_stage
from tasks.audit.verify_reports import set_aside_edits
from tasks.machinery.progress import log
from tasks.machinery.versions import versions
from tasks.stages.report.task import write_again
from warehouse.reports import show_latest
from warehouse.storage.manifest import Manifest, Outcome
from warehouse.storage.store import Store
from warehouse.workspace import Workspace


def replay(store: Store, manifest: Manifest, names: Sequence[str]) -> list[StageComparison]:
    """Compute `names` and all they need from the raw files, reusing nothing, and compare them with the run's own."""
    with beside(store, reuse=False) as side:
        again = _recompute(side, manifest, names)
        originals = [outcome for outcome in manifest.outcomes if outcome.name in again]
        for original in originals:
            if original.status != "failed":
                _require_no_fault(again[original.name])
        return [line for original in originals for line in compare(side, original, again[original.name])]


def repair(workspace: Workspace, found: Inspection) -> None:
    """A stage is put back only if it comes out with the very seal that its run recorded."""
    store = workspace.store
    set_aside_edits(found)
    restore_from_twins(store, found)
    store.create()
    if found.sound_twins:  # a manifest that is back may list more
        found = inspect_store(workspace)
    restore_raw_files(workspace, found)
    drop_unlisted_stages(store, found)
    if found.history_is_readable:
        _recompute_damaged(store, found)
        _write_reports_again(workspace, found)


def _write_reports_again(workspace: Workspace, found: Inspection) -> None:
    for run in found.reports_to_write:
        try:
            write_again(workspace, run)
        except Exception as error:  # the rest can still be mended, and the next inspection lists this one
            log.warning("warning: the report of run %s cannot be written again. %s", run.run_id, error)
    if workspace.reports.is_dir():
        show_latest(workspace)


def _recompute_damaged(store: Store, found: Inspection) -> None:
    for run in found.runs:  # oldest first: a check reads the delivery before
        lost = [
            (outcome.name, use)
            for outcome in run.outcomes
            for use in outcome.stages
            if use.key in found.damaged_stages and store.stage(use.key).damaged_files(use.seal)
        ]
        if lost and run.versions == versions():
            with beside(store, reuse=False) as side:
                again = _recompute(side, run, [name for name, _ in lost])
                for name, use in lost:
                    if any(new.key == use.key and use.seal in (None, new.seal) for new in again[name].stages):
                        restore_stage(store, side.stage(use.key))


@dataclass(frozen=True)
class Difference:
    causes: dict[str, list[Cause]]  # by SECTION.NAME
    changes: list[Change]


def diff(store: Store, old: Manifest, new: Manifest, names: Sequence[str], *, main_only: bool) -> Difference:
    """Where an analysis has one kind of cause, it gets the whole change. With more, the steps between are rerun."""
    ends = {name: (_stored(store, old, name, main_only), _stored(store, new, name, main_only)) for name in names}
    causes = {name: causes_between(old, new, name) for name in names if old.outcome(name) and new.outcome(name)}
    compared = {name: causes[name] for name in names if all(ends[name])}
    kinds = {name: list(dict.fromkeys(cause.kind for cause in compared.get(name, ()))) for name in names}
    walks: dict[str, Walk] = {name: [(kind, ends[name][1]) for kind in kinds[name]] for name in names}
    if tangled := [name for name in names if len(kinds[name]) > 1]:
        with beside(store, reuse=True) as side:
            walks |= _walk(side, old, new, {name: kinds[name] for name in tangled}, ends)
    changes = (split(old.outcome(name), new.outcome(name), *pair, walks[name]) for name, pair in ends.items())
    return Difference(causes, [change for each in changes for change in each if change.is_main or not main_only])


def _walk(
    store: SideStore,
    old: Manifest,
    new: Manifest,
    kinds: Mapping[str, Sequence[Kind]],
    ends: Mapping[str, Sequence[Figures]],
) -> dict[str, Walk]:
    """old -> today's code -> new data -> new assumptions -> new seed -> the new run's code."""
    old_data, new_data = ({o.name: o for o in run.outcomes if o.is_dataset} for run in (old, new))
    points: list[tuple[Kind, Manifest, dict[str, Any], dict[str, Outcome]]] = [
        ("code", old, old.settings, old_data),
        ("data", new, with_new_data(old, new), old_data | new_data),
        ("assumptions", new, with_old_noise(old, new), new_data),
        ("noise", new, new.settings, new_data),
    ]
    walks: dict[str, list[tuple[Kind, Figures]]] = {name: [] for name in kinds}
    for kind, dated_as, settings, datasets in points:
        names = [name for name in kinds if (old.versions != versions() if kind == "code" else kind in kinds[name])]
        reached = _figures_at(store, dated_as, settings, datasets, names) if names else {}
        for name in names:
            walks[name].append((kind, reached[name]))
    last: Kind = "code"
    if new.versions != versions():
        return {name: [*walk, (last, ends[name][1])] for name, walk in walks.items()}
    return {name: [*walk[:-1], (walk[-1][0], ends[name][1])] for name, walk in walks.items()}


def _figures_at(
    store: SideStore, dated_as: Manifest, settings: dict[str, Any], datasets: Mapping[str, Outcome], names: list[str]
) -> dict[str, Figures]:
    """Each dataset keeps the verdict that its own run's checks gave it."""
    try:
        run = Rerun(store, dated_as, names, settings)
    except UsageError:  # the one run's settings do not fit the other's
        return {name: {} for name in names}

    run.prepare()
    with closing(LocalRunner()) as runner:
        read = {
            name: runner.submit(ingest_as_checked, run, datasets.get(name, Outcome(name=name, status="skipped")))
            for name in run.datasets
        }
        done = {name: each.result() for name, each in (read | run_analyses(run, runner, read)).items()}
    for outcome in done.values():
        _require_no_fault(outcome)
    return {name: figures_of(store, done[name]) for name in names}


def _stored(store: Store, run: Manifest, name: str, main_only: bool) -> Figures:
    outcome = run.outcome(name)
    for use in outcome.stages if outcome else ():
        store.stage(use.key).require_sound(use.seal)
    return figures_of(store, outcome, main_only=main_only)


def _recompute(store: SideStore, manifest: Manifest, names: Sequence[str]) -> dict[str, Outcome]:
    originals = {outcome.name: outcome for outcome in manifest.outcomes}
    run = Rerun(store, manifest, names)
    run.prepare()
    with closing(LocalRunner()) as runner:
        ingested = {name: runner.submit(ingest_again, run, originals[name]) for name in run.datasets}
        validated = validate_datasets(run, runner, ingested)
        analysed = run_analyses(run, runner, validated)
        return {name: each.result() for name, each in (validated | analysed).items()}


def _require_no_fault(outcome: Outcome) -> None:
    """A full disk or a damaged file says nothing about the figures."""
    if outcome.status == "failed":
        raise KeelmarkError(f"{outcome.name} could not be recomputed. {outcome.reason}")
