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
from keelmark.kernels.blas import one_thread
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
    """The factors that bring external losses to a target firm, from `LossRegression.scale_to`.

    A `keelmark.severity.Source` takes them as its `scale` and `scale_errors`.
    """

    factors: Floats
    """What each loss, and with it its threshold and limit, is multiplied by, in the order of the losses."""
    log_errors: Floats
    """The change in each ln factor for each independent standard error of the coefficients, one a row."""


@dataclass(frozen=True, eq=False)
class LossRegression:
    """A regression of log losses on the firms' features, from `regress_losses`."""

    method: str
    """How it was fitted: "truncated", "ols" or "quantile"."""
    coefficients: Coefficients
    """The coefficients of the log loss. That of a log size is an elasticity."""
    losses: int
    """The number of losses fitted."""
    sigma: float | None
    """The standard deviation of the error in the log loss. None, as below, where the method has none."""
    r_squared: float | None
    """For "ols", the R-squared of the log losses. For "quantile", the pseudo R-squared of Koenker and Machado."""
    hidden_share: float | None
    """For "truncated", the share of losses that go unrecorded, taken on the terms of each loss: their median."""
    _design: Design = field(repr=False)
    _recorded: RecordedShare | None = field(default=None, repr=False)

    @property
    def corrected(self) -> bool:
        """Whether it allows for losses that went unrecorded."""
        return self._recorded is not None

    @one_thread()
    def scale_to(self, target: Mapping[str, float]) -> ScaleFactors:
        """Give the factor exp(b . (x_target - x)) that brings each loss to a target firm.

        Args:
            target: A mapping from regressors' names to the target's values, on the scale that was fitted. A regressor
                that it leaves unstated is a control, and stays as it was.

        Returns:
            The `ScaleFactors`, with their errors.

        Raises:
            Refusal: If the target is so unlike the source's firms that a factor is absurd, as with a wrong unit.
            UsageError: If the target names an unknown regressor, or has a value that is not finite.

        Example:
            Losses grow with the square root of staff, so four times the staff doubles them.

            >>> amounts = [1, 2, 4, 8, 16, 10, 20, 40, 80, 160]
            >>> fit = regress_losses(amounts, {"staff": np.log([10] * 5 + [1000] * 5)})
            >>> fit.scale_to({"staff": np.log(40)}).factors[[0, -1]].round(4).tolist()
            [2.0, 0.2]
        """
        gaps = np.nan_to_num(self._design.values(target) - self._design.matrix)
        logs = gaps @ self.coefficients.values
        if np.abs(logs).max() > 50:
            raise Refusal("The target is so unlike the source's firms that its losses cannot be told. Check its units.")
        return ScaleFactors(np.exp(logs), (gaps @ self.coefficients.moves).T)


@one_thread()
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
    """Regress the size of losses on the features of the firms that had them, to scale them to another firm.

    The model is ln loss = a + b . x + error, with robust standard errors. The method "truncated" takes the error to be
    normal, and allows for each loss's `threshold`, `reporting` curve and `limit`; with none of them its coefficients
    equal those of "ols". "ols" and "quantile" describe the recorded losses as they are, and so understate b under a
    threshold.

    Args:
        amounts: The recorded losses, as one column of positive amounts, none below its threshold.
        regressors: A mapping from each regressor's name to its value for each loss. Give the logarithm of a size to get
            an elasticity. A constant is added.
        method: One of "truncated" (maximum likelihood), "ols" (least squares) and "quantile".
        threshold: The amount below which losses go unrecorded, once or for each loss. Zero means no threshold.
        reporting: A `keelmark.severity.ReportingCurve`, or a list with a curve or None for each loss. None means that
            every loss from its threshold up is reported.
        limit: The amount at which a loss is censored, once or for each loss. Infinity means no limit.
        quantile: The quantile that the method "quantile" fits, as a fraction between 0 and 1. The default is the
            median.
        firms: A label for the firm of each loss, with three firms or more, for standard errors by the jackknife over
            firms, which allow for what a firm's losses share. None takes the losses as independent, and gives White's
            (HC1).

    Returns:
        A `LossRegression`, whose `scale_to` gives the scale factors.

    Raises:
        DataError: If a value is missing, or a loss is not positive, is below its threshold or has no limit above its
            threshold.
        Refusal: If there are fewer than five losses for each term, or fewer than three firms; a regressor is constant
            or follows from the others; the losses are too alike or are fitted exactly; or the truncated regression
            finds no maximum or hides over 99% of all losses.
        UsageError: If the method is unknown, an argument is out of range, the columns differ in length, or a regressor
            is named "constant".

    Source:
        Selvaggi (2009), *Analysing operational losses in insurance*, appendix A1.1.

    Example:
        A hundred times the staff has losses ten times as large, which is an elasticity of 0.5.

        >>> amounts = [1, 2, 4, 8, 16, 10, 20, 40, 80, 160]
        >>> fit = regress_losses(amounts, {"staff": np.log([10] * 5 + [1000] * 5)})
        >>> round(fit.coefficients.estimates["staff"], 4)
        0.5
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
