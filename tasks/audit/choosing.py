"""Finding the run that a user means."""

from collections.abc import Sequence

from keelmark import UsageError
from keelmark._wording import nearest
from warehouse.storage.manifest import Manifest

WAYS = 'Name a run by its id or a part of it, by its valuation date, or as "latest" or "previous".'


def find_run(runs: Sequence[Manifest], wanted: str) -> Manifest:
    """`latest` and `previous` count drafts, but no run that was overtaken or withdrawn, or gave no figure."""
    runs = [run for run in runs if run.outcomes]  # a withdrawal or a pruning has none
    if not runs:
        raise UsageError("The workspace has no run yet. Make one with `keelmark run`.")
    closes = _closes(runs)
    if wanted == "latest":
        return (closes or runs)[-1]
    if wanted == "previous":
        return run_before(runs, find_run(runs, "latest"))
    if dated := [run for run in closes if str(run.as_of) == wanted]:
        return ([run for run in dated if run.standing != "draft"] or dated)[-1]
    matches = [run for run in runs if wanted and (run.run_id.startswith(wanted) or run.run_id.endswith(wanted))]
    if len(matches) != 1:
        problem = f'"{wanted}" fits {len(matches)} runs' if matches else f'There is no run "{wanted}"'
        raise UsageError(f"{problem}. {WAYS} `keelmark runs` lists them.")
    return matches[0]


def run_before(runs: Sequence[Manifest], later: Manifest) -> Manifest:
    """The last one that gave figures for any of the same analyses, or else for any at all."""
    earlier = runs[: [run.run_id for run in runs].index(later.run_id)]
    closes = _closes(earlier)
    if not closes:
        raise UsageError(f"No run before {later.run_id} gave figures, so there is nothing to compare it with.")
    return ([run for run in closes if set(analyses_of(run)) & set(analyses_of(later))] or closes)[-1]


def _closes(runs: Sequence[Manifest]) -> list[Manifest]:
    return [run for run in runs if analyses_of(run) and run.standing not in ("overtaken", "withheld", "withdrawn")]


def analyses_of(run: Manifest) -> list[str]:
    """Those that gave figures."""
    return [outcome.name for outcome in run.outcomes if outcome.has_figures]


def narrowed(names: Sequence[str], only: Sequence[str]) -> list[str]:
    """Those that --only names, by SECTION.NAME or by SECTION; all of them without it."""
    for wanted in only:
        if not any(wanted in (name, name.partition(".")[0]) for name in names):
            raise UsageError(f'--only: "{wanted}" was not run. {nearest(wanted, names)}')
    return [name for name in names if not only or {name, name.partition(".")[0]} & set(only)]


def comparable(old: Manifest, new: Manifest) -> list[str]:
    """The analyses of either run, but for those that the other merely left out with --only."""
    names = dict.fromkeys([*analyses_of(new), *analyses_of(old)])
    return [name for name in names if all(run.outcome(name) or name not in run.configured for run in (old, new))]
