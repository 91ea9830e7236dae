"""The regressions of one source's losses, and the factors that scale them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import keelmark as km
from keelmark._advice import Advice, to_assume
from tasks.analyses.loss_models.scaling.firms import firms_of
from tasks.analyses.loss_models.scaling.panel import predict_count
from tasks.analyses.loss_models.scaling.source import Scaled, ScaledSource, attempt
from tasks.analyses.loss_models.scaling.tables import SCALED_LOSSES, SCALING_TARGETS
from tasks.analyses.loss_models.scaling.terms import FEWEST_OF_A_KIND, Terms, controls_of, target_rows
from warehouse.database import literal

_MANY_LEFT_OUT = 0.1
_SIGNIFICANT = 0.05


def scale(source: ScaledSource, rows: pd.DataFrame, curves: Sequence[Any] | None) -> Scaled:
    """`rows` are one segment's losses in the model's money, with a `threshold`; `curves` their reporting curves."""
    settings = source.settings
    rows = rows.reset_index(drop=True)
    firms = firms_of(source, rows)
    controls = controls_of(source, rows)
    described = pd.concat([firms.of_losses, controls], axis=1)
    usable = described[[*settings.size, *settings.features, *settings.controls]].notna().all(axis=1).to_numpy()
    _report_unusable(source, rows, usable)
    rows = rows[usable]
    described = described[usable]
    _warn_of_own_losses(source, described)

    terms = Terms.among(described, settings.size, settings.features)
    target = terms.of_target(firms.target)
    regressors = terms.of(described) | Terms.among(described, (), settings.controls, FEWEST_OF_A_KIND).of(described)
    reporting = None if curves is None else [curve for curve, kept in zip(curves, usable, strict=True) if kept]
    fits = _regress(source, rows, regressors, reporting, source.clusters(described))
    selected = None
    try:
        selected, fit = _select(source, fits, rows, reporting)
    finally:  # the regressions say why none could be used
        source.store("loss", fits, selected, described)
    scaled = fit.scale_to(target)
    _store_target(source, target_rows(terms, described, firms.target), fit, target)
    _store_losses(source, rows, described, scaled)

    factors = np.full(len(usable), np.nan)
    errors = np.zeros((len(scaled.log_errors), len(usable)))
    factors[usable] = scaled.factors
    errors[:, usable] = scaled.log_errors
    return Scaled(factors, errors, predict_count(source, firms, terms, target, fit))


def _regress(
    source: ScaledSource,
    rows: pd.DataFrame,
    regressors: dict[str, Any],
    reporting: list[Any] | None,
    firms: pd.Series | None,
) -> dict[str, "km.scaling.LossRegression | str"]:
    settings = source.settings
    amounts = rows["amount"].to_numpy(float)
    regress = partial(km.scaling.regress_losses, amounts, regressors, firms=firms)
    limits = rows["limit"].astype(float).fillna(np.inf)
    ways = {
        "truncated": partial(regress, threshold=rows["threshold"], reporting=reporting, limit=limits),
        "ols": partial(regress, method="ols"),
    }
    if "recovery" in rows:
        net = amounts - rows["recovery"].astype(float).fillna(0).to_numpy()
        left = net > 0
        their = {term: values[left] for term, values in regressors.items()}
        ways["net"] = partial(
            km.scaling.regress_losses, net[left], their, method="ols", firms=None if firms is None else firms[left]
        )
    levels = {*settings.quantiles, settings.quantile} if settings.method == "quantile" else set(settings.quantiles)
    for level in sorted(levels):
        ways[f"quantile {level:g}"] = partial(regress, method="quantile", quantile=level)
    return {name: attempt(way) for name, way in ways.items()}


def _select(
    source: ScaledSource,
    fits: dict[str, "km.scaling.LossRegression | str"],
    rows: pd.DataFrame,
    reporting: list[Any] | None,
) -> tuple[str, "km.scaling.LossRegression"]:
    method = source.settings.method
    truncated = fits["truncated"]
    name: str = method or ("ols" if isinstance(truncated, str) else "truncated")
    name = f"quantile {source.settings.quantile:g}" if name == "quantile" else name
    fit = fits[name]
    if isinstance(fit, str):
        raise km.Refusal(f"Source {source.name} cannot be scaled. {fit}")
    if name != "truncated" and (rows["threshold"].any() or any(reporting or ())):
        message = (
            f"the losses are scaled by the {name} regression, which ignores what went unrecorded and so understates "
            "how much size matters."
        )
        reason = f" {str(truncated).split('. ')[0]}." if method is None else ""
        source.report("scaling_ignores_threshold", "warning" if method is None else "info", message + reason)
    return name, fit


def _report_unusable(source: ScaledSource, rows: pd.DataFrame, usable: Any) -> None:
    if usable.all():
        return
    first = source.dataset.first_place(rows[~usable])
    exposures = source.settings.exposures
    lack = f"dataset {exposures} has no row for their firm and period, or " if exposures else ""
    message = (
        f"{np.sum(~usable):,} of {len(usable):,} losses cannot be scaled and are left out: {lack}a size, feature or "
        f"control is missing or nil. The first is {first}."
    )
    if not usable.any():
        raise km.Refusal(f"Source {source.name}: {message} Check that the firms are named alike.")
    source.report("losses_not_scaled", "warning" if np.mean(~usable) > _MANY_LEFT_OUT else "info", message)


def _warn_of_own_losses(source: ScaledSource, losses: pd.DataFrame) -> None:
    target = source.settings.target_firm
    is_first = source.settings is source.job.settings.scaling
    if not is_first and (own := int((losses["_name"] == target).sum())):
        advice = _to_leave_out(source, str(target))
        message = (
            f"{own:,} of its losses are the target firm's own. If the first source has them too, they count twice: "
            f"{advice}."
        )
        source.job.report(source.finding("own_losses_in_external_source", "warning", message, advice))


def _to_leave_out(source: ScaledSource, firm: str) -> Advice:
    """The model's sources as they are stated, with a filter on this one."""
    others = f"firm IS DISTINCT FROM {literal(firm)}"
    sources = []
    for each in source.job.settings.sources:
        stated = each.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        if each.scaling is source.settings:
            stated["where"] = f"({each.where}) AND {others}" if each.where else others
        sources.append(stated)
    return to_assume("sources", sources)


def _store_target(
    source: ScaledSource, rows: list[dict[str, Any]], fit: "km.scaling.LossRegression", target: dict[str, float]
) -> None:
    source.add(SCALING_TARGETS, rows)
    outside = [
        f"{row['column_name']} is {row['value']:,.6g}, against {row['smallest']:,.6g} to {row['largest']:,.6g}"
        for row in rows
        if "smallest" in row and not row["smallest"] <= row["value"] <= row["largest"]
    ]
    if outside:
        message = f"the target lies outside the firms that had losses ({'; '.join(outside)}), so it is extrapolated."
        source.report("target_outside_range", "warning", message)
    if all(fit.coefficients.p_values[term] > _SIGNIFICANT for term in target):
        message = (
            "no size or feature has a significant effect on the amount of a loss. The factors are applied as "
            "estimated, and their error is carried into the severity's."
        )
        source.report("scaling_not_significant", "info", message)


def _store_losses(
    source: ScaledSource, rows: pd.DataFrame, firms: pd.DataFrame, scaled: "km.scaling.ScaleFactors"
) -> None:
    stored = pd.DataFrame(
        {
            "file": rows["_file"],
            "row_number": rows["_row"],
            "firm": firms["_name"],
            "size": firms[source.settings.size[0]] if source.settings.size else None,
            "amount": rows["amount"],
            "factor": scaled.factors,
            "std_error": scaled.factors * np.linalg.norm(scaled.log_errors, axis=0),
            "scaled_amount": rows["amount"] * scaled.factors,
        }
    )
    source.job.out.add_frame(SCALED_LOSSES, stored, segment=source.segment, source=source.name)
