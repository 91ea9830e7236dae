"""What the annual loss would be under the other families, and with each correction left out."""

from collections.abc import Iterator, Sequence

import keelmark as km
from tasks.analyses.loss_models.model import Alternative, Fitted, Model
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity.choice import Choice, fit_family, losses_for_each
from tasks.analyses.loss_models.severity.results import store_companion
from tasks.analyses.loss_models.severity.tables import MODEL_COMPARISONS
from tasks.analyses.loss_models.tails.parts import store_parts
from tasks.analyses.loss_models.tails.sensitivity import store_sensitivity
from tasks.machinery.job import Job


def fit_alternatives(
    job: Job[LossModelSettings],
    segment: str | None,
    choice: Choice,
    sources: Sequence["km.severity.Source"],
    frequency: "km.frequency.Frequency",
) -> tuple[Model | None, list[Alternative]]:
    """Fit the companions. Returns the selected family's naive model, and a model for each of them.

    Every model records the same number of losses a year; they differ in how many more they take to be hidden.
    """
    assert choice.selection
    selected = choice.selection.fit
    cap = job.settings.cap
    naive = None
    recorded = 1 / losses_for_each(selected)
    alternatives = []
    for corrected in choice.fits:
        is_selected = corrected.family == selected.family
        variants = [("corrected", corrected), ("naive", km.severity.naive_fit(corrected))]
        if is_selected:
            variants += _variants(selected, sources, job.settings)
        for basis, whole in variants:
            if basis != "corrected":
                store_companion(job, segment, basis, whole)
            fit = km.severity.recorded_part(whole) if choice.selection.above else whole
            if not fit.ok or fit.severity is None:
                continue
            # The trimmed fit has lost some rows of the first source, whose frequency still counts them.
            hidden = losses_for_each(selected if basis == "trimmed" else fit, fit.severity)
            severity = km.severity.Capped(fit.severity, cap) if cap else fit.severity
            model = Model(segment, frequency.scaled(recorded * hidden), severity)
            flags = {"selected": is_selected, "acceptable": choice.is_acceptable(corrected)}
            alternatives.append(Alternative(model=model.described(), basis=basis, **flags))
            naive = model if basis == "naive" and is_selected else naive
    return naive, alternatives


def compare(job: Job[LossModelSettings]) -> None:
    level = max(job.settings.levels)
    for kept in job.read(Fitted).alternatives:
        row = dict(kept)
        model = Model.restored(row.pop("model"))
        rate = model.frequency.mean()
        family = model.severity.family
        row |= {"family": family, "rate": rate, "mean": rate * model.severity.mean(), "level": level}
        try:
            var = km.simulation.annual_distribution(model.frequency, model.severity, level=level).value_at_risk(level)
            row |= {"var": var.value, "var_error": var.error}
        except km.Refusal as refusal:
            job.refuse(model.segment, f"var of the {row['basis']} {family}", str(refusal))
        job.out.add(MODEL_COMPARISONS, [row], segment=model.segment)
    store_parts(job)
    store_sensitivity(job)


def _variants(
    fit: "km.severity.SeverityFit", sources: Sequence["km.severity.Source"], settings: LossModelSettings
) -> Iterator[tuple[str, "km.severity.SeverityFit"]]:
    if any(source.reporting for source in sources):
        yield "without_reporting", km.severity.without_reporting(fit)
    if settings.trim:
        yield "trimmed", km.severity.trimmed_fit(fit, settings.trim)
    if len(sources) > 1:
        yield "first_source", fit_family(sources[:1], fit.family, settings)
