"""The regressions of the firms' yearly counts, and the count they predict for the target."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc, pdtr, pdtrc

import keelmark as km
from keelmark._advice import sentence, to_assume
from tasks.analyses.loss_models.scaling.firms import Firms
from tasks.analyses.loss_models.scaling.source import Predicted, ScaledSource, attempt
from tasks.analyses.loss_models.scaling.tables import COUNT_PROBABILITIES, PREDICTED_COUNTS
from tasks.analyses.loss_models.scaling.terms import Terms
from warehouse.findings import Finding

TREND = "trend a year"
_DAYS_A_YEAR = 365.25
_MOST_COUNTS = 40
_QUIET_YEARS_MISSED = 5
_SURPRISING = 0.005  # in either tail


def predict_count(
    source: ScaledSource, firms: Firms, terms: Terms, target: dict[str, float], losses: "km.scaling.LossRegression"
) -> Predicted:
    settings = source.job.settings
    if firms.panel is None:
        return Predicted(reason="Set exposures within scaling: only they show the firms and years with no loss.")
    years = _firm_years(source, firms, terms)
    plain = {term: years[term] for term in target}
    trended = plain | {TREND: years[TREND]}
    regress = partial(km.scaling.regress_counts, years["_losses"], years=years["_years"], firms=source.clusters(years))
    chosen = partial(regress, trended if settings.trend else plain)
    fits = {name: attempt(partial(chosen, family=name)) for name in ("poisson", "negative_binomial")}

    # A family that a count regression lacks matters only if this source is to give the frequency.
    family = settings.frequency_family if settings.frequency_family in fits else "auto"
    correction = losses if losses.corrected else None
    fit = attempt(partial(chosen, family=family, recorded_as=correction))
    if correction:
        fits["corrected"] = fit
    source.store("count", fits, "corrected" if correction else getattr(fit, "family", None), years)
    if isinstance(fit, str):
        return Predicted(reason=fit)
    count = fit.predict(target | ({TREND: 0.0} if settings.trend else {}))
    if years["_losses"].all() and (quiet := np.exp(-fit.expected).sum()) > _QUIET_YEARS_MISSED:
        message = (
            f"every firm-year in dataset {source.settings.exposures} has a loss, where {quiet:,.0f} or more should "
            "have none. If those are missing, the counts are overstated: add them."
        )
        source.report("no_quiet_years", "warning", message)
    own = (years["_name"] == source.settings.target_firm).to_numpy()
    own = own & (years["_firm"][own].nunique() == 1)  # one name in two segments has no single record
    record = (int(years["_losses"][own].sum()), float(fit.expected[own].sum())) if own.any() else (None, None)
    row = {"family": fit.family, "rate": count.rate, "std_error": count.std_error}
    row |= {"variance": count.frequency.variance(), "own_losses": record[0], "own_expected": record[1]}
    source.add(PREDICTED_COUNTS, [row])
    _store_probabilities(source, years["_losses"].to_numpy(), fits, count.rate, fit.shape)

    if settings.frequency_family not in (None, "auto", *fits):
        advice = to_assume("frequency_family", "auto")
        return Predicted(
            reason=f"There is no {settings.frequency_family} regression. {sentence(advice)}", advice=advice
        )
    with_trend = fit if settings.trend else attempt(partial(regress, trended, family=family, recorded_as=correction))
    trend = None
    if not isinstance(with_trend, str):
        found = with_trend.coefficients
        trend = km.frequency.Trend(found.estimates[TREND], found.std_errors[TREND], found.p_values[TREND])
    return Predicted(count, fit.shape_std_error, trend, tuple(_findings(source, fit, *record)))


def _firm_years(source: ScaledSource, firms: Firms, terms: Terms) -> pd.DataFrame:
    """Shorter periods are joined, since it is a year's count whose variance is wanted."""
    assert firms.panel is not None
    periods = firms.of_losses["_period"].to_numpy()
    panel = firms.panel.assign(_losses=np.bincount(periods[periods >= 0], minlength=len(firms.panel)))
    panel = panel[terms.cover(panel)]
    start = source.job.settings.projected_from or source.window.last_day + timedelta(1)
    values = terms.of(panel) | {TREND: (panel["_middle"] - (start - date(1970, 1, 1)).days) / _DAYS_A_YEAR - 0.5}
    weighted = pd.DataFrame(values, index=panel.index).mul(panel["_years"], axis=0)
    keys = ["_firm", "_name", "_year"]
    years = weighted.join(panel[[*keys, "_years", "_losses"]]).groupby(keys, as_index=False).sum()
    years[list(values)] = years[list(values)].div(years["_years"], axis=0)
    return years


def _store_probabilities(
    source: ScaledSource, counts: Any, fits: dict[str, Any], rate: float, shape: float | None
) -> None:
    losses = np.unique(np.round(np.geomspace(1, max(counts.max(), 2 * rate + 2), _MOST_COUNTS)))[:, None]

    def at_least(means: Any, shape: float | None) -> Any:
        return (betainc(losses, shape, means / (shape + means)) if shape else pdtrc(losses - 1, means)).mean(axis=1)

    columns = {"losses": losses[:, 0], "observed": (counts >= losses).mean(axis=1), "target": at_least(rate, shape)}
    for name in ("poisson", "negative_binomial"):
        fit = fits[name]
        if not isinstance(fit, str):
            columns[name] = at_least(fit.expected, fit.shape)
    source.job.out.add_frame(COUNT_PROBABILITIES, pd.DataFrame(columns), segment=source.segment, source=source.name)


def _findings(
    source: ScaledSource, fit: "km.scaling.CountRegression", own: int | None, expected: float | None
) -> Iterator[Finding]:
    if fit.shape is None and fit.over_dispersion_p < 2 * _SURPRISING:
        advice = to_assume("frequency_family", "auto")
        message = f"the counts vary more than a Poisson's, so bad years are understated. {sentence(advice)}"
        yield source.finding("over_dispersion", "warning", message, advice)
    if own is None or expected is None:
        return
    if pdtr(own, expected) < _SURPRISING or (own and pdtrc(own - 1, expected) < _SURPRISING):
        message = (
            f"the frequency is that of a typical firm like the target, which would have had {expected:,.1f} losses, "
            f"but the target had {own:,}. To use its own record, make its losses the first source."
        )
        yield source.finding("target_unlike_its_peers", "warning", message)
