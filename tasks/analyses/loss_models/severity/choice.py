"""Fitting, testing and ranking the families on one segment's losses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import keelmark as km
from tasks.analyses.loss_models.severity.settings import ChoiceSettings
from tasks.analyses.loss_models.severity.tables import FIT_FIGURES, STATISTICS

REJECTED_BELOW = 0.05  # the Anderson-Darling p-value
CLOSE_IN_AIC = 10.0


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
    p_values: dict[str, "km.severity.PValues"] = field(default_factory=dict)
    forecasts: dict[str, "km.severity.ForecastTest"] = field(default_factory=dict)
    untested: dict[str, str] = field(default_factory=dict)
    """Why a test is missing, by its name."""
    selection: "km.severity.Selection | None" = None
    reason: str = ""
    """For the selection, or for there being none."""

    def is_acceptable(self, fit: "km.severity.SeverityFit") -> bool:
        """Usable, and either close to the best such fit or not rejected on its own."""
        if self.selection is None or fit.family not in self.selection.usable:
            return False
        best = min(each.aic or 0.0 for each in self.fits if each.family in self.selection.usable)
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
        row |= {"selected": bool(self.selection and self.selection.fit is fit), "acceptable": self.is_acceptable(fit)}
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
    choice = Choice([fit_family(sources, family, settings) for family in settings.fitted_families])
    for fit in choice.fits:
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
            choice.fits,
            by=settings.select_by,
            cap=settings.cap,
            family=settings.select,
            forecasts=choice.forecasts.values(),
        )
        choice.reason = choice.selection.reason
    except km.Refusal as refusal:
        choice.reason = str(refusal)
    return choice
