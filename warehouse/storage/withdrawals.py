"""History as its withdrawals leave it. A withdrawal is a record of its own, so no manifest is rewritten."""

from collections.abc import Sequence

from warehouse.storage.manifest import Manifest


def with_withdrawals(runs: Sequence[Manifest]) -> list[Manifest]:
    notices: dict[str, dict[str, str]] = {}
    for act in runs:
        for run_id, name in act.withdraws:
            notices.setdefault(run_id, {})[name] = notice_of(act)
    return [_marked(run, notices[run.run_id]) if run.run_id in notices else run for run in runs]


def notice_of(act: Manifest) -> str:
    return f"Withdrawn by {act.requested_by} on {act.started:%Y-%m-%d}: {act.reason}"


def _marked(run: Manifest, notices: dict[str, str]) -> Manifest:
    outcomes = tuple(outcome.changed(withdrawn=notices.get(outcome.name)) for outcome in run.outcomes)
    stands = any(outcome.has_figures and not outcome.withdrawn for outcome in outcomes)
    return run.model_copy(update={"outcomes": outcomes, "standing": run.standing if stands else "withdrawn"})
