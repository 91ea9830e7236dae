"""Which run's result is current, for each dataset and analysis."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from warehouse.reading.settings import ReadSettings
from warehouse.storage.manifest import Manifest, Outcome, Standing


@dataclass(frozen=True)
class Result:
    run: Manifest
    outcome: Outcome
    stale: str | None = None  # why it no longer reflects the data

    @property
    def as_of(self) -> date | None:
        return self.outcome.as_of or self.run.as_of


def every_result(manifests: Iterable[Manifest]) -> list[Result]:
    """Datasets whatever became of them, and the analyses that gave figures."""
    return [
        Result(run, outcome)
        for run in manifests
        for outcome in run.outcomes
        if outcome.is_usable or (outcome.is_dataset and outcome.stages)
    ]


def current_results(manifests: Iterable[Manifest]) -> dict[str, Result]:
    current: dict[str, Result] = {}
    for run in manifests:
        published = run.standing == "published"
        if published and run.command == "run":
            current = {name: result for name, result in current.items() if name in run.configured}
        for outcome in run.outcomes:
            if outcome.is_dataset:
                if outcome.stages and (published or _validated_the_real_delivery(run, outcome)):
                    current[outcome.name] = Result(run, outcome)
            elif published and outcome.is_usable:
                current[outcome.name] = Result(run, outcome)
            elif published and outcome.name in current:
                reason = f"Run {run.run_id} could not renew it. {outcome.reason}"
                current[outcome.name] = replace(current[outcome.name], stale=reason)
    return {name: replace(result, stale=_why_stale(name, current)) for name, result in current.items()}


def standing_of(
    outcomes: Sequence[Outcome], *, as_of: date | None, draft: bool, earlier_runs: Iterable[Manifest]
) -> Standing:
    """Whether a run that is about to be recorded displaces the current figures."""
    if any(outcome.status in ("failed", "misconfigured") for outcome in outcomes):
        return "withheld"
    if draft:
        return "draft"
    current = current_results(earlier_runs)
    displaced = [current[o.name].as_of for o in outcomes if not o.is_dataset and o.name in current]
    if as_of and any(other and as_of < other for other in displaced):
        return "earlier"
    return "published"


def _validated_the_real_delivery(run: Manifest, outcome: Outcome) -> bool:
    overridden = any(override.startswith("datasets.") for override in run.overrides)
    return not overridden and outcome.key_of("validate") is not None


def _why_stale(name: str, current: dict[str, Result]) -> str | None:
    result = current[name]
    if result.stale:
        return result.stale
    for needed, key in result.outcome.inputs.items():
        if needed not in current or result.outcome.is_dataset:
            continue
        if _why_stale(needed, current) or not _same_input(current[needed], result, key):
            return f"{needed} has changed since it was computed."
    return None


def _same_input(now: Result, result: Result, key: str) -> bool:
    if now.outcome.is_dataset:
        return _as_read(now.run, now.outcome.name) == _as_read(result.run, now.outcome.name)
    return any(stage.key == key for stage in now.outcome.stages)


def _as_read(run: Manifest, dataset: str) -> tuple[object, ...]:
    """A dataset's files and how they were read. Its stage's key would also change with the code."""
    outcome, settings = run.outcome(dataset), run.settings_of(dataset)
    return (outcome and outcome.files, *(settings.get(name) for name in ReadSettings.model_fields if name != "path"))
