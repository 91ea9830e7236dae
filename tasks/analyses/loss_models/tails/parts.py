"""The recorded part of a model, beside the whole that is extrapolated from it."""

from collections.abc import Iterator

import keelmark as km
from keelmark._advice import is_in_workspace, to_assume
from tasks.analyses.loss_models.model import Fitted, Model, Part
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity.choice import Choice, losses_for_each, threshold_of
from tasks.analyses.loss_models.tails.tables import ANNUAL_LOSS_PARTS
from tasks.analyses.loss_models.wording import from_threshold
from tasks.machinery.job import Job
from warehouse.findings import Finding

_MOST_OF_THE_LOSSES = 0.9
_MOST_OF_THE_COST = 0.5
_NEXT_TO_NONE = 0.005


def parts_of(choice: Choice, model: Model, cap: float | None) -> Iterator[Part]:
    assert choice.selection
    selected = choice.selection.fit
    whole = choice.whole_fit(selected.family)
    threshold = threshold_of(whole)
    recorded = km.severity.recorded_part(whole)
    is_missing_some = (recorded.share_unrecorded or 0.0) > _NEXT_TO_NONE
    fits = {"recorded": recorded} if threshold else {}
    if whole.ok and (whole.family != "single_pareto" if threshold else is_missing_some):
        fits["all"] = whole
    for name, fit in fits.items():
        assert fit.severity
        frequency = model.frequency.scaled(losses_for_each(fit) / losses_for_each(selected))
        severity = km.severity.Capped(fit.severity, cap) if cap else fit.severity
        part = Model(model.segment, frequency, severity, above=threshold if name == "recorded" else 0.0)
        yield Part(model=part.described(), part=name, modelled=bool(part.above) == bool(model.above))
    if is_missing_some:
        shares = 1 / losses_for_each(selected), 1 - km.severity.share_of_cost_unrecorded(selected, cap)
        yield Part(model=model.described(), part="reported", modelled=False, shares=shares)


def store_parts(job: Job[LossModelSettings]) -> None:
    level = max(job.settings.levels)
    for part in job.read(Fitted).parts:
        model = Model.restored(part.model)
        rate = model.frequency.mean()
        of_losses, of_cost = part.shares or (1.0, 1.0)
        row = {"rate": rate * of_losses, "mean": rate * model.severity.mean() * of_cost, "level": level}
        if part.shares is None:
            row |= {"above": model.above, **_var(job, model, part.part, level)}
        job.out.add(ANNUAL_LOSS_PARTS, [row], segment=model.segment, part=part.part, modelled=part.modelled)


def _var(job: Job[LossModelSettings], model: Model, part: str, level: float) -> dict[str, float]:
    try:
        var = km.simulation.annual_distribution(model.frequency, model.severity, level=level).value_at_risk(level)
    except km.Refusal as refusal:
        job.refuse(model.segment, f"var of {part} losses", str(refusal))
        return {}
    return {"var": var.value, "var_error": var.error}


def part_findings(choice: Choice, segment: str | None, settings: LossModelSettings) -> Iterator[Finding]:
    """What the model leaves out below the threshold, or makes up there."""
    if choice.selection is None:
        return
    fit = choice.selection.fit
    above = choice.selection.above
    if settings.losses == "recorded" and not above:
        advice = to_assume("threshold")
        message = f'losses = "recorded" has no effect, as some losses have no threshold. If they have one, {advice}.'
        yield Finding("no_recorded_part", "warning", message, segment=segment, advice=advice)
    is_asked_for = fit.family == "single_pareto" and settings.select_or_only == fit.family
    if above and settings.losses == "all" and not is_asked_for:
        yield _not_extrapolated(choice.whole_fit(fit.family), above, segment)
    hidden = fit.share_unrecorded or 0.0
    cost = km.severity.share_of_cost_unrecorded(fit, settings.cap)
    if hidden > _MOST_OF_THE_LOSSES or cost > _MOST_OF_THE_COST:
        message = f"The selected {fit.family} takes {hidden:.1%} of all losses to be unrecorded"
        message += f", and they are {cost:.0%} of the mean annual loss." if cost else "."
        message += " That part is extrapolated, and no data bears it out."
        can_choose = threshold_of(fit) and not above and is_in_workspace()
        alone = to_assume("losses", "recorded") if can_choose else None
        message += f" To model the losses from the threshold up alone, {alone}." if alone else ""
        yield Finding("mostly_hidden", "warning", message, segment=segment, advice=alone)


def _not_extrapolated(whole: "km.severity.SeverityFit", above: float, segment: str | None) -> Finding:
    why = "has no smaller losses" if whole.ok else "puts an implausible share of all losses below that"
    message = f"Only losses {from_threshold(above)} are modelled: the {whole.family} that is selected {why}."
    if not is_in_workspace():
        return Finding("recorded_losses_only", "warning", message, segment=segment)
    advice = to_assume("losses", "recorded")
    message += f" The annual loss, ruin and capital leave smaller ones out. Model them separately, and {advice}."
    return Finding("recorded_losses_only", "warning", message, segment=segment, advice=advice)
