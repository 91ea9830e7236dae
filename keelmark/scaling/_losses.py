"""The regression of log losses on the firms' features, and the factors that it scales them by."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.quantile_regression import QuantReg

from keelmark.errors import DataError, Refusal, UsageError
from keelmark.scaling._coefficients import Coefficients, robust_moves, rows_by_firm, weighted_information
from keelmark.scaling._design import Design, one_a_row
from keelmark.scaling._recorded_share import RecordedShare
from keelmark.scaling._recording import Recording, ReportingProbability
from keelmark.scaling._truncated import fit_truncated
from keelmark.severity._fitting.fit import LARGEST_HIDDEN_SHARE
from keelmark.severity._fitting.sample import checked_thresholds
from keelmark.severity._numbers import Floats, as_numbers

METHODS = ("truncated", "ols", "quantile")


@dataclass(frozen=True, eq=False)
class ScaleFactors:
    factors: Floats
    """What each loss, and with it its threshold, is multiplied by."""
    log_errors: Floats
    """The change in each ln factor for each independent standard error of the coefficients, one a row."""


@dataclass(frozen=True, eq=False)
class LossRegression:
    method: str
    coefficients: Coefficients
    losses: int
    sigma: float | None
    """The standard deviation of the error in the log loss. None, as below, where the method has none."""
    r_squared: float | None
    """For a quantile, the pseudo R-squared of Koenker and Machado."""
    hidden_share: float | None
    """The share of losses that go unrecorded, where the median loss occurred."""
    _design: Design = field(repr=False)
    _recorded: RecordedShare | None = field(default=None, repr=False)

    @property
    def corrected(self) -> bool:
        """Whether it allows for losses that went unrecorded."""
        return self._recorded is not None

    def scale_to(self, target: Mapping[str, float]) -> ScaleFactors:
        """exp(b . (x_target - x)). A regressor that the target leaves unstated is a control, and stays as it was."""
        gaps = np.nan_to_num(self._design.values(target) - self._design.matrix)
        logs = gaps @ self.coefficients.values
        if np.abs(logs).max() > 50:
            raise Refusal("The target is so unlike the source's firms that its losses cannot be told. Check its units.")
        return ScaleFactors(np.exp(logs), (gaps @ self.coefficients.moves).T)


def regress_losses(
    amounts: ArrayLike,
    regressors: Mapping[str, ArrayLike],
    *,
    method: str = "truncated",
    threshold: ArrayLike = 0.0,
    reporting: ReportingProbability | Sequence[ReportingProbability | None] | None = None,
    limit: ArrayLike = np.inf,
    quantile: float = 0.5,
    firms: ArrayLike | None = None,
) -> LossRegression:
    """ln loss = a + b . x + error (Selvaggi, 2009, appendix A1.1). Give the logarithm of a size to get an elasticity.

    "truncated" takes the error to be normal, and allows for each loss's `threshold`, `reporting` curve and `limit`;
    with none of them it equals "ols". "ols" and "quantile" describe the recorded losses as they are, and so
    understate b under a threshold. Standard errors are robust; with `firms`, also to what a firm's losses share.
    """
    if method not in METHODS:
        raise UsageError(f"There is no scaling method {method!r}. Choose from {', '.join(METHODS)}.")
    if not 0 < quantile < 1:
        raise UsageError(f"The quantile is a fraction between 0 and 1, not {quantile}.")
    rows = as_numbers(amounts, "amounts").size
    losses = one_a_row(amounts, rows, "amounts")
    floors = one_a_row(checked_thresholds(threshold), rows, "thresholds")
    limits = one_a_row(limit, rows, "limits", may_be_infinite=True)
    wrong = (losses <= 0) | (losses < floors) | (limits <= floors)
    if wrong.any():
        raise DataError(
            f"{wrong.sum():,} losses are nil, below their threshold, or limited to it, the first being loss "
            f"{wrong.argmax() + 1:,}. Leave them out."
        )
    design = Design.checked(regressors, rows, "losses")
    by_firm = rows_by_firm(firms, rows)
    logs = np.log(losses)
    matrix = design.standard
    if np.ptp(logs) < 1e-9:
        raise Refusal("Every loss has the same amount, so nothing can be learnt about scale.")
    linear = OLS(logs, matrix).fit()
    if linear.rsquared > 1 - 1e-12:
        raise Refusal("The regressors give every loss exactly. Leave out the one that holds the amount.")
    result = partial(LossRegression, method=method, losses=rows, hidden_share=None, _design=design)

    def coefficients(values: Floats, moves: Floats, freedom: Floats) -> Coefficients:
        return Coefficients(design.terms, design.to_units @ values, design.to_units @ moves, freedom)

    if method == "ols":
        errors = robust_moves(matrix * linear.resid[:, None], weighted_information(matrix, np.ones(rows)), by_firm)
        sigma = float(np.sqrt(linear.scale))
        explained = float(linear.rsquared)
        return result(coefficients=coefficients(linear.params, *errors), sigma=sigma, r_squared=explained)
    if method == "quantile":
        values, signs, densities, explained = _fit_quantile(matrix, logs, quantile)
        errors = robust_moves(matrix * signs[:, None], weighted_information(matrix, densities), by_firm)
        return result(coefficients=coefficients(values, *errors), sigma=None, r_squared=explained)

    recording = Recording.of(floors, reporting)
    peak = fit_truncated(matrix, logs, recording, np.log(limits), linear.params)
    hidden = round(1 - float(np.exp(np.median(peak.log_recorded))), 15)
    if hidden > LARGEST_HIDDEN_SHARE:
        raise Refusal(
            "The truncated regression puts over 99% of all losses below the threshold, which is implausible. Lower "
            'the threshold, or use the method "ols".'
        )
    moves, freedom = robust_moves(peak.scores, peak.information, by_firm)
    fitted = coefficients(peak.coefficients, peak.sigma * moves[:-1], freedom[:-1])
    recorded = None
    if peak.log_recorded.min() < -1e-12:
        recorded = RecordedShare(design, recording, fitted, peak.sigma, moves[-1], peak.log_recorded)
    return result(coefficients=fitted, sigma=peak.sigma, r_squared=None, hidden_share=hidden, _recorded=recorded)


def _fit_quantile(matrix: Floats, logs: Floats, quantile: float) -> tuple[Floats, Floats, Floats, float]:
    """The coefficients, each row's score and the error's density there (Powell's kernel), and the pseudo R-squared."""
    model = QuantReg(logs, matrix)
    # It warns when it cycles between solutions that are equally good, and when its own errors, unused here, fail.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fit = model.fit(quantile, vcov="iid", max_iter=2000)
    if not fit.bandwidth > 1e-6:
        raise Refusal(f"Too many losses have the same amount for a regression at the quantile {quantile:g}.")
    densities = 0.75 * np.maximum(1 - (fit.resid / fit.bandwidth) ** 2, 0) / fit.bandwidth
    return fit.params, quantile - (fit.resid < 0), densities, float(fit.prsquared)
