"""Fitting, testing and ranking the families on one segment's losses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import keelmark as km
from tasks.analyses.loss_models.severity.settings import USUAL_FAMILIES, ChoiceSettings
from tasks.analyses.loss_models.severity.tables import FIT_FIGURES, STATISTICS

REJECTED_BELOW = 0.05  # the Anderson-Darling p-value
CLOSE_IN_AIC = 10.0
_SAME_HEIGHT = 0.05  # in log-likelihood


@dataclass(frozen=True)
class ForecastPeriods:
    """For the forecast test."""

    numbers: Any
    months: int
    window: int
    offset: int = 0  # period 0 starts so many months into 1970


@dataclass
class Choice:
    fits: list["km.severity.SeverityFit"]
    """Of losses of all sizes."""
    judged: list["km.severity.SeverityFit"]
    """The same, or their recorded parts where those are asked for or are all that can be used."""
    p_values: dict[str, "km.severity.PValues"] = field(default_factory=dict)
    forecasts: dict[str, "km.severity.ForecastTest"] = field(default_factory=dict)
    untested: dict[str, str] = field(default_factory=dict)
    """Why a test is missing, by its name."""
    selection: "km.severity.Selection | None" = None
    reason: str = ""
    """For the selection, or for there being none."""

    def whole_fit(self, family: str) -> "km.severity.SeverityFit":
        return next(fit for fit in self.fits if fit.family == family)

    def is_acceptable(self, fit: "km.severity.SeverityFit") -> bool:
        return bool(self.selection and fit.family in self.selection.usable and self.fits_the_losses(fit))

    def fits_the_losses(self, fit: "km.severity.SeverityFit") -> bool:
        """Close to the best usable fit, or not rejected on its own. Its mean may be infinite."""
        if self.selection is None or not any(each.ok and each.family == fit.family for each in self.judged):
            return False
        rivals = self.selection.usable or (self.selection.fit.family,)
        best = min(each.aic or 0.0 for each in self.fits if each.family in rivals)
        tested = self.p_values.get(fit.family)
        return (fit.aic or 0.0) <= best + CLOSE_IN_AIC or bool(tested and tested.ad >= REJECTED_BELOW)

    def rows(self) -> list[dict[str, Any]]:
        """For `severity_fits`: the usable fits in their order, then the other sound ones, then the failures."""
        usable = self.selection.usable if self.selection else ()
        places = {family: place for place, family in enumerate(usable, 1)}
        fits = sorted(self.fits, key=lambda fit: (places.get(fit.family, math.inf), not fit.ok, fit.aic or math.inf))
        return [{**self._row(fit), "rank": places.get(fit.family)} for fit in fits]

    def _row(self, fit: "km.severity.SeverityFit") -> dict[str, Any]:
        row = {name: getattr(fit, name) for name in FIT_FIGURES} | {"note": fit.note or None}
        is_selected = bool(self.selection and self.selection.fit.family == fit.family)
        row |= {"selected": is_selected, "acceptable": self.is_acceptable(fit)}
        row["finite_mean"] = fit.severity and fit.severity.mean() < math.inf
        if fit.ok:
            row["share_unrecorded_std_error"] = fit.std_error_of(
                lambda severity: 1 - 1 / losses_for_each(fit, severity)
            )
        if tested := self.p_values.get(fit.family):
            row |= {f"{name}_p": getattr(tested, name) for name in STATISTICS}
            row |= {f"{name}_p_std_error": tested.std_error(name) for name in STATISTICS}
            row["replicates"] = tested.replicates
        return row


def losses_for_each(fit: "km.severity.SeverityFit", severity: "km.severity.Severity | None" = None) -> float:
    """How many losses of all sizes each loss that the first source records stands for."""
    return float((1 / fit.recording_probabilities(severity, scaled=False).clip(1e-300)).mean())


def threshold_of(fit: "km.severity.SeverityFit") -> float:
    """The first source's lowest; zero if the fit found no severity."""
    severity = km.severity.recorded_part(fit).severity
    return severity.above if isinstance(severity, km.severity.Truncated) else 0.0


def fit_families(
    fit: Callable[[str], "km.severity.SeverityFit"], settings: ChoiceSettings
) -> list["km.severity.SeverityFit"]:
    """With the single Pareto: the heavy families run to it as they put ever more losses below the threshold."""
    fits = [fit(family) for family in settings.fitted_families]
    are_too_few = all(each.status.startswith("too few losses") for each in fits)
    if are_too_few or "single_pareto" in settings.fitted_families or len(settings.families) == 1:
        return fits
    pareto = fit("single_pareto")
    if not pareto.severity or not 0 < pareto.severity.parameters["minimum"] <= threshold_of(pareto) * (1 + 1e-9):
        return fits
    heights = [each.log_likelihood for each in fits if each.severity is None and each.log_likelihood is not None]
    is_reached = any(abs(height - (pareto.log_likelihood or 0.0)) < _SAME_HEIGHT for height in heights)
    return [*fits, pareto] if is_reached or set(settings.families) >= set(USUAL_FAMILIES) else fits


def _judged(fit: "km.severity.SeverityFit", settings: ChoiceSettings) -> "km.severity.SeverityFit":
    # Below the first source's threshold, a single Pareto that nobody asked for would start wherever another's lies.
    is_added = fit.family not in settings.fitted_families
    return km.severity.recorded_part(fit) if settings.losses == "recorded" or is_added or not fit.ok else fit


def fit_family(
    sources: Sequence["km.severity.Source"], family: str, settings: ChoiceSettings
) -> "km.severity.SeverityFit":
    options = settings.model_dump(include={"body", "splice", "largest_hidden_share"})
    return km.severity.fit_pooled(sources, family, **options)


def choose(
    sources: Sequence["km.severity.Source"],
    settings: ChoiceSettings,
    seed_of: Callable[[str], int],
    periods: ForecastPeriods | None = None,
) -> Choice:
    fits = fit_families(partial(fit_family, sources, settings=settings), settings)
    choice = Choice(fits, [_judged(fit, settings) for fit in fits])
    for fit in choice.judged:
        family = fit.family
        seed = seed_of(fit.family)
        if fit.ok and settings.replicates != 0:
            try:
                choice.p_values[family] = km.severity.p_values(fit, replicates=settings.replicates, seed=seed)
            except km.Refusal as refusal:
                choice.untested[f"p-values of {family}"] = str(refusal)
        if fit.ok and settings.forecasts and periods:
            try:
                choice.forecasts[family] = km.severity.forecast_test(
                    fit, periods.numbers, window=periods.window, steps=settings.forecasts, seed=seed
                )
            except km.Refusal as refusal:
                choice.untested[f"forecast test of {family}"] = str(refusal)
    try:
        choice.selection = km.severity.select_fit(
            choice.judged,
            by=settings.select_by,
            cap=settings.cap,
            family=settings.select,
            forecasts=choice.forecasts.values(),
        )
        choice.reason = choice.selection.reason
    except km.Refusal as refusal:
        choice.reason = str(refusal)
    return choice
