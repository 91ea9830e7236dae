"""The loss model that the default settings give, without a workspace."""

from dataclasses import dataclass

import numpy as np

import keelmark as km
from tasks.analyses.loss_models.model import Model
from tasks.analyses.loss_models.settings import LossModelSettings
from tasks.analyses.loss_models.severity.choice import choose, losses_for_each
from tasks.analyses.loss_models.tails.parts import part_findings
from tasks.analyses.loss_models.tails.sensitivity import other_tails

LEVEL = 0.995
# The p-values and the forecasts play no part in the default choice.
SETTINGS = LossModelSettings(dataset="losses", replicates=0, forecasts=0)


@dataclass
class DefaultModel:
    """`places` holds each loss's year, counted from 0."""

    amounts: np.ndarray
    places: np.ndarray
    years: int
    threshold: float

    def __post_init__(self):
        source = km.severity.Source(self.amounts, threshold=self.threshold)
        self.choice = choose([source], SETTINGS, lambda family: 0)
        self.selection = self.choice.selection
        self.recorded = km.frequency.Poisson(self.amounts.size / self.years)

    def var(self, fit):
        return var_of(self.recorded.scaled(losses_for_each(fit)), fit.severity)

    def recorded_var(self):
        return self.var(km.severity.recorded_part(self.selection.fit))

    def earlier_recorded_var(self):
        """Had only the six usual families been fitted, and those with an implausible hidden share set aside."""
        fits = [fit for fit in self.choice.fits[:6] if fit.ok and fit.severity.mean() < np.inf]
        return self.var(km.severity.recorded_part(min(fits, key=lambda fit: fit.aic))) if fits else None

    def highest_var(self):
        """The top of the range beside the headline."""
        fit = self.selection.fit
        model = Model(None, self.recorded.scaled(losses_for_each(fit)), fit.severity, above=self.selection.above)
        tails = [each for each in other_tails(self.choice, model, SETTINGS) if each.severity]
        return max(
            km.simulation.var_with_tail(
                model.frequency,
                model.severity,
                above=each.above,
                tail=km.severity.make_severity(**each.severity),
                rate=each.rate,
            ).value
            for each in tails
        )

    def is_warned_of(self):
        """As mostly extrapolated, or as leaving small losses out."""
        return any(part_findings(self.choice, None, SETTINGS))

    def history(self):
        return km.simulation.check_history(self.selection.fit, self.places, [self.recorded] * self.years)


def var_of(frequency, severity):
    return km.simulation.var_with_tail(frequency, severity, above=0, tail=severity, rate=frequency.mean()).value
