"""Which run's result is current, for each dataset and analysis."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from keelmark.calendar import month_end
from warehouse.appending.settings import AppendSettings
from warehouse.loans.settings import HistorySettings
from warehouse.reading.settings import ReadSettings
from warehouse.storage.manifest import Manifest, Outcome, Standing

# Those of a dataset that can change a figure. The others only check its rows.
READING_SETTINGS = (
    *ReadSettings.model_fields,
    *AppendSettings.model_fields,
    *HistorySettings.model_fields,
    "coverage_in_percent",
    "loans",
)


@dataclass(frozen=True)
class Result:
    run: Manifest
    outcome: Outcome
    stale: str | None = None  # why it no longer reflects the data

    @property
    def as_of(self) -> date | None:
        return self.outcome.as_of or self.run.as_of

    @property
    def close_date(self) -> date | None:
        return self.outcome.close_date or self.run.as_of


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
                if _renews_validation(Result(run, outcome), current.get(outcome.name)):
                    current[outcome.name] = Result(run, outcome)
            elif outcome.withdrawn:
                continue
            elif published and outcome.is_usable:
                current[outcome.name] = Result(run, outcome)
            elif published and outcome.name in current:
                reason = f"Run {run.run_id} could not renew it. {outcome.reason}"
                current[outcome.name] = replace(current[outcome.name], stale=reason)
    return {name: replace(result, stale=_why_stale(name, current)) for name, result in current.items()}


def standing_of(run: Manifest, earlier_runs: Iterable[Manifest]) -> Standing:
    """That of a run which is about to be recorded. It comes with the standing that it asks for."""
    if any(outcome.status in ("failed", "misconfigured") for outcome in run.outcomes):
        return "withheld"
    if run.standing == "draft":
        return "draft"
    current = current_results(earlier_runs)
    displaced = [current[o.name] for o in run.outcomes if not o.is_dataset and o.name in current]
    if later_figures(run, current):
        return "earlier"
    if any(_overtakes(result.run, run) for result in displaced):
        return "overtaken"
    return "published"


def later_figures(run: Manifest, current: Mapping[str, Result]) -> list[Result]:
    """The current results that publishing `run` would move back in time."""
    pairs = [(own, current[own.name]) for own in run.outcomes if not own.is_dataset and own.name in current]
    return [result for own, result in pairs if _moves_back(run, own, result)]


def _moves_back(run: Manifest, own: Outcome, current: Result) -> bool:
    theirs = date_held_by(current)
    if run.requested_as_of and _is_before(run.requested_as_of, theirs):
        return True
    if not own.is_usable:
        return False
    if not run.requested_as_of and current.run.requested_as_of and _is_before(own.close_date, theirs):
        return True
    # An old file delivered again. The months are compared, since a correction may take out the last day's rows.
    is_of_the_data = current.outcome.closed_at or not current.run.requested_as_of  # format 1 kept the date asked for
    reached = current.outcome.as_of if theirs and is_of_the_data else None
    return _is_before(own.as_of, reached and reached.replace(day=1))


def date_held_by(current: Result) -> date | None:
    """No earlier close replaces it. A date that lay in a future month when it was asked for holds nothing back."""
    asked = current.run.requested_as_of
    if asked and asked > month_end(current.run.started.date()):
        return current.outcome.as_of if current.outcome.as_of != asked else None
    return asked or current.outcome.close_date


def _overtakes(other: Manifest, run: Manifest) -> bool:
    """`other` read newer files or settings, and not for an earlier date."""
    if not _ran_within(other, run) or _is_before(other.requested_as_of, run.as_of):
        return False
    return other.seed != run.seed or any(
        (theirs.files, other.settings_of(own.name)) != (own.files, run.settings_of(own.name))
        for own in run.outcomes
        if (theirs := other.outcome(own.name))
    )


def _renews_validation(new: Result, old: Result | None) -> bool:
    run = new.run
    name = new.outcome.name
    if not new.outcome.stages or run.standing == "overtaken":
        return False
    same_delivery = old is not None and _as_read(run, name) == _as_read(old.run, name)
    if old and not same_delivery and _ran_within(old.run, run):
        return False  # the other read newer files
    if run.standing == "published":
        return True
    if old and same_delivery and _is_before(new.as_of, old.as_of):
        return False  # it would not notice that the latest period is missing
    return not run.overrides_checks and new.outcome.key_of("validate") is not None


def _ran_within(inner: Manifest, outer: Manifest) -> bool:
    return outer.started < inner.started <= outer.finished


def _is_before(day: date | None, other: date | None) -> bool:
    return day is not None and other is not None and day < other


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
    outcome = run.outcome(dataset)
    settings = run.settings_of(dataset)
    return (outcome and outcome.files, *(settings.get(name) for name in READING_SETTINGS if name != "path"))
