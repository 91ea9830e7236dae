"""Validate: run a dataset's suite, store the findings, and say what they block."""

from collections.abc import Sequence
from datetime import date

from prefect import task

from expectations.delivery import ValidationContext
from expectations.quality import store_unreadable
from expectations.validate import validate_dataset
from keelmark.calendar import month_end
from tasks.machinery.staging import add_stage
from tasks.run import Run
from tasks.stages.accepted import contents, deliveries, last_accepted
from tasks.stages.declaring import RETRIED, named, shown_as_state
from tasks.stages.ingest_again import stored_delivery
from warehouse.dataset import Dataset
from warehouse.periods import last_period_due
from warehouse.storage.manifest import Outcome
from warehouse.storage.stage import Metadata, StageWriter
from warehouse.tables import FAILING_ROWS, FINDINGS


class Blocks(Metadata):
    first_error: str | None
    blocked: tuple[str | None, ...]
    """The segments with an error; None for the whole dataset."""


@task(name="validate", task_run_name=named("validate"), **RETRIED)
@shown_as_state
def validate(run: Run, name: str, ingested: Outcome, others: Sequence[Outcome]) -> Outcome:
    """Check the dataset `name`. `others` are the datasets that its checks read."""
    if not ingested.is_usable:
        return _score_unreadable(run, ingested) if ingested.status == "blocked" and ingested.stages else ingested
    settings = run.settings.datasets[ingested.name]
    dataset = Dataset.of(run.store, ingested)
    context = _context_of(run, ingested, others)

    def build(out: StageWriter) -> None:
        findings = validate_dataset(dataset, settings, context, out)
        out.add(FINDINGS, (finding.as_row(source=ingested.name, dataset=dataset.name) for finding in findings))
        if settings.delivery == "append":
            out.share(FAILING_ROWS, by="file")
        errors = sorted((finding for finding in findings if finding.blocks), key=lambda f: f.segment is not None)
        blocked = tuple(dict.fromkeys(finding.segment for finding in errors))
        out.describe(Blocks(first_error=errors[0].message if errors else None, blocked=blocked))

    previous = context.previous
    recipe = {
        "settings": settings.model_dump(mode="json", exclude={"owner"}),
        "inputs": {outcome.name: outcome.key_of("ingest") for outcome in (ingested, *others)},
        "previous": previous and {"stage": previous.stage.key, "blocked": previous.blocked_segments},
        "before_block": [(older.stage.key, segments) for older, segments in context.before_block],
        "waivers": [waiver.model_dump() for waiver in context.waivers],
        "expired_waivers": [waiver.model_dump() for waiver in context.expired_waivers],
        **{name: getattr(context, name) for name in ("as_of", "due", "is_renewed", "today")},
    }
    outcome, stage = add_stage(
        run.store, ingested.changed(as_of=run.as_of or _reached(dataset)), "validate", recipe, build
    )
    if stage is None or not (found := stage.read(Blocks)).blocked:
        return outcome
    if None in found.blocked:
        return outcome.changed(status="blocked", reason=found.first_error)
    return outcome.changed(status="partial", reason=found.first_error, blocked_segments=found.blocked)


def _reached(dataset: Dataset) -> date | None:
    """A loan's status is that at the end of its month. Exposures may be next year's, and so date nothing."""
    last = None if dataset.schema.kind == "exposures" else dataset.schema.last_date
    if last and dataset.schema.kind == "triangle":
        return dataset.schema.time("valuation").days_within.get(last, last)
    return month_end(last) if last and dataset.schema.kind == "loan_status" else last


def _score_unreadable(run: Run, ingested: Outcome) -> Outcome:
    def build(out: StageWriter) -> None:
        store_unreadable(ingested.short_name, out)

    return add_stage(run.store, ingested, "validate", {"unreadable": True}, build)[0]


def _context_of(run: Run, ingested: Outcome, others: Sequence[Outcome]) -> ValidationContext:
    settings = run.settings.datasets[ingested.name]
    today = run.today
    delivered = deliveries(run.earlier_runs, ingested.name)
    same = [manifest for manifest, outcome in delivered if contents(outcome) == contents(ingested)]
    accepted = last_accepted(run.earlier_runs, ingested.name, other_than=contents(ingested))
    earlier = [(stored_delivery(run.store, each.run, each.outcome), each.segments or ()) for each in accepted]
    due = last_period_due(settings.every, settings.due_days, run.as_of, today) if settings.every else None
    waivers = [waiver for waiver in run.settings.top.waivers if waiver.dataset in (None, ingested.short_name)]
    last_date = Dataset.of(run.store, ingested).schema.last_date or date.min
    return ValidationContext(
        as_of=run.as_of,
        others={other.short_name: Dataset.of(run.store, other) for other in others if other.is_usable},
        previous=earlier[0][0] if earlier else None,
        before_block=tuple(earlier[1:]),
        due=due,
        is_renewed=not (due and same) or same[0].started.date() > due,
        today=today if last_date > today else None,
        waivers=tuple(waiver for waiver in waivers if waiver.expiry >= today),
        expired_waivers=tuple(waiver for waiver in waivers if waiver.expiry < today),
    )
