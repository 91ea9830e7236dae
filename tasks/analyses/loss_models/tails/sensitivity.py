"""How the annual VaR moves across the families that fit, and with the threshold."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import keelmark as km
from tasks.analyses.loss_models.annual.tables import ANNUAL_LOSSES
from tasks.analyses.loss_models.model import Fitted, Model, OtherTail, models_of
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity.choice import Choice, fit_families, losses_for_each, threshold_of
from tasks.analyses.loss_models.tails.tables import TAIL_SENSITIVITY
from tasks.analyses.loss_models.wording import amount
from tasks.machinery.job import Job
from warehouse.findings import Finding

_STANDARD_ERRORS = 2.0  # either side of the simulated VaR
_FAR_APART = 1.25
_ACROSS = {"family": "by family", "threshold": "by threshold"}
Row = dict[str, Any]


def other_tails(choice: Choice, model: Model, settings: LossModelSettings) -> Iterator[OtherTail]:
    """The model's own tail first."""
    assert choice.selection
    selected = choice.selection.fit
    fitting = [fit for fit in choice.judged if fit.family != selected.family and choice.fits_the_losses(fit)]
    for fit in (selected, *fitting):
        yield _of_a_family(fit, selected, model, settings.cap)
    thresholds = settings.compare_thresholds
    for threshold in km.severity.higher_thresholds(selected) if thresholds is None else sorted(set(thresholds)):
        yield _at_a_threshold(threshold, selected, model, settings)


def _of_a_family(
    fit: "km.severity.SeverityFit", selected: "km.severity.SeverityFit", model: Model, cap: float | None
) -> OtherTail:
    """One that cannot be extrapolated takes the model's losses below the threshold."""
    if model.above or (fit.family == "single_pareto" and fit is not selected):
        fit = fit if fit is selected else km.severity.recorded_part(fit)
    assert fit.severity
    return OtherTail(
        segment=model.segment,
        varies="nothing" if fit is selected else "family",
        threshold=threshold_of(fit),
        losses=fit.losses,
        above=fit.severity.parameters.get("above", 0.0),
        severity=(km.severity.Capped(fit.severity, cap) if cap else fit.severity).specification(),
        rate=model.frequency.mean() * losses_for_each(fit) / losses_for_each(selected),
    )


def _at_a_threshold(
    threshold: float, selected: "km.severity.SeverityFit", model: Model, settings: LossModelSettings
) -> OtherTail:
    made = partial(OtherTail, segment=model.segment, varies="threshold", threshold=threshold, above=threshold)
    if threshold <= threshold_of(selected):
        return made(note="It is not above the model's own threshold.")
    fits = fit_families(partial(km.severity.refit_above, selected, threshold), settings)
    # A forecast test for each refit would cost as much again as the model.
    by = "aic" if settings.select_by == "forecast" else settings.select_by
    try:
        again = km.severity.select_fit(fits, by=by, cap=settings.cap, family=settings.select)
    except km.Refusal as refusal:
        return made(losses=fits[0].losses, note=str(refusal))
    rate = model.frequency.mean() * km.severity.share_above(selected, threshold)
    return made(losses=again.fit.losses, severity=again.severity.specification(), rate=rate)


def store_sensitivity(job: Job[LossModelSettings]) -> None:
    level = max(job.settings.levels)
    models = {model.segment: model for model in models_of(job)}
    for other in job.read(Fitted).other_tails:
        row = other.model_dump(include={"segment", "varies", "threshold", "losses", "note"})
        if other.severity:
            row |= _var(models[other.segment], other, km.severity.make_severity(**other.severity), level)
        job.out.add(TAIL_SENSITIVITY, [row], level=level)


def _var(model: Model, other: OtherTail, tail: "km.severity.Severity", level: float) -> Row:
    try:
        var = km.simulation.var_with_tail(
            model.frequency, model.severity, above=other.above, tail=tail, rate=other.rate, level=level
        )
    except km.Refusal as refusal:
        return {"family": tail.family, "note": str(refusal)}
    note = "Its mean is infinite." if math.isinf(tail.mean()) else None
    return {"family": tail.family, "var": var.value, "var_error": var.error, "note": note}


def spreads(rows: Sequence[Row], std_error: float) -> dict[str, tuple[float, float]]:
    """One segment's lowest and highest VaR, by the words for what varies, where that is more than simulation error."""
    found = {}
    for varies, words in _ACROSS.items():
        values = [row["var"] for row in rows if row["varies"] in (varies, "nothing") and row["var"] is not None]
        if values and max(values) - min(values) > 2 * _STANDARD_ERRORS * std_error:
            found[words] = min(values), max(values)
    return found


def in_words(found: dict[str, tuple[float, float]]) -> str:
    return ", ".join(f"{amount(low)} to {amount(high)} {words}" for words, (low, high) in found.items())


def report_spreads(job: Job[LossModelSettings]) -> None:
    """Once the years are simulated, and their error is known."""
    level = max(job.settings.levels)
    by_segment: dict[str | None, list[Row]] = {}
    for row in job.rows(TAIL_SENSITIVITY):
        by_segment.setdefault(row["segment"], []).append(row)
    for var in job.out.rows[ANNUAL_LOSSES]:
        if var["measure"] != "var" or var["level"] != level:
            continue
        if found := spreads(by_segment.get(var["segment"], []), var["std_error"]):
            is_far = any(high > _FAR_APART * low for low, high in found.values())
            message = f"The annual VaR at {100 * level:g}% ranges from {in_words(found)}. See tail_sensitivity."
            job.report(Finding("tail_uncertain", "warning" if is_far else "info", message, segment=var["segment"]))
