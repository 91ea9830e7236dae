"""The regression of firms' yearly numbers of losses on their features, and what it predicts for a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from keelmark.errors import DataError, Refusal, UsageError
from keelmark.frequency import Frequency, NegativeBinomial, Poisson
from keelmark.frequency._arrivals import ErrorOf, require_recording_probabilities
from keelmark.frequency._candidates import CHOOSING_LEVEL
from keelmark.frequency._dispersion import Spread, boundary_p_value, fit_shape, poisson_log_likelihood
from keelmark.kernels.blas import one_thread
from keelmark.scaling._coefficients import Coefficients, robust_moves, rows_by_firm, weighted_information
from keelmark.scaling._design import ROWS_A_TERM, Design, one_a_row
from keelmark.scaling._losses import LossRegression
from keelmark.scaling._recorded_share import RecordedShare
from keelmark.severity._numbers import Floats, as_numbers

FAMILIES = ("auto", Poisson.family, NegativeBinomial.family)
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class PredictedCount:
    """The number of losses that a count regression predicts for a target firm."""

    frequency: Frequency
    """The `Frequency` of the target's losses in a year that the source would record; after `all_sizes`, of them all."""
    std_error: float
    """The standard error of its mean. It leaves out how the target differs from a typical firm like it."""
    mix: Floats | None
    """For each of the source's losses, the share of the target's recorded losses that are of its kind. None unless the
    counts were corrected, and after `all_sizes`.
    """

    @property
    def rate(self) -> float:
        """The expected number of losses a year."""
        return self.frequency.mean()

    @one_thread()
    def all_sizes(self, recorded: ArrayLike, error_of: ErrorOf | None = None) -> "PredictedCount":
        """The count with the losses that would go unrecorded added.

        The rate is multiplied by the mean of 1 / `recorded`, weighted by `mix` if there is one.

        Args:
            recorded: Once, or for each of the source's losses, the chance that one of the target's is recorded on the
                same terms, as from `SeverityFit.recording_probabilities(scaled=False)`.
            error_of: A function that takes any function of the array of those chances and returns its standard error.
                None takes the chances as known.

        Returns:
            A new `PredictedCount`, of losses of all sizes.

        Raises:
            DataError: If a chance is missing or infinite.
            UsageError: If a chance is not above 0 and at most 1, or their number is wrong.
        """
        probabilities = one_a_row(
            recorded, np.size(recorded if self.mix is None else self.mix), "recording probabilities"
        )
        require_recording_probabilities(probabilities)

        def stands_for(probabilities: Floats) -> float:
            return float(np.average(1 / probabilities, weights=self.mix))

        factor = stands_for(probabilities)
        from_severity = error_of(stands_for) if error_of else 0.0
        error = math.hypot(self.std_error * factor, self.rate * from_severity)
        return PredictedCount(self.frequency.scaled(factor), error, None)


@dataclass(frozen=True, eq=False)
class CountRegression:
    """A regression of firms' yearly numbers of losses on their features, from `regress_counts`."""

    family: str
    """The family that was used: "poisson" or "negative_binomial"."""
    coefficients: Coefficients
    """The coefficients of the log yearly rate: of losses of all sizes if `corrected`, and of recorded ones if not."""
    shape: float | None
    """The negative binomial's shape, so that the variance is mean + mean^2 / shape. None for the Poisson."""
    shape_std_error: float | None
    """The standard error of `shape`. None for the Poisson, or where it cannot be measured."""
    log_likelihood: float
    """The log-likelihood of the recorded counts under `family`."""
    over_dispersion_p: float
    """The p-value of the Poisson against the negative binomial, by their likelihood ratio."""
    expected: Floats
    """The fitted recorded count of each row."""
    _design: Design = field(repr=False)
    _recorded: RecordedShare | None = field(repr=False)

    @property
    def corrected(self) -> bool:
        """Whether it allows for the share of each firm's losses that went unrecorded."""
        return self._recorded is not None

    @one_thread()
    def predict(self, target: Mapping[str, float]) -> PredictedCount:
        """Predict the number of a target firm's losses in a year that the source would record.

        Args:
            target: A mapping from the name of every regressor to the target's value, on the scale that was fitted.

        Returns:
            A `PredictedCount`. Its `all_sizes` adds the unrecorded losses.

        Raises:
            Refusal: If the target is so unlike the source's firms that the rate is absurd, as with a wrong unit.
            UsageError: If the target lacks a regressor, names an unknown one, or has a value that is not finite.
        """
        row = self._design.values(target)
        terms = self._design.terms[1:]
        if np.isnan(row).any():
            raise UsageError(f"The target needs a value for {self._design.terms[int(np.isnan(row).argmax())]}.")
        log_rate = float(row @ self.coefficients.values)
        moves = row @ self.coefficients.moves
        mix = None
        if self._recorded:
            (log_share,), (changes,) = self._recorded.log_shares(terms, row[None, 1:])
            log_rate = log_rate + log_share
            mix = self._recorded.mix_at(terms, row[1:])
            moves[-len(changes) :] += changes
        if abs(log_rate) > 30:
            raise Refusal("The target is so unlike the source's firms that its count cannot be told. Check its units.")
        rate = math.exp(log_rate)
        frequency = NegativeBinomial(rate, self.shape) if self.shape else Poisson(rate)
        return PredictedCount(frequency, rate * float(np.linalg.norm(moves)), mix)


@one_thread()
def regress_counts(
    counts: ArrayLike,
    regressors: Mapping[str, ArrayLike],
    *,
    family: str = "auto",
    years: ArrayLike = 1.0,
    firms: ArrayLike | None = None,
    recorded_as: LossRegression | None = None,
) -> CountRegression:
    """Regress firms' numbers of losses on their features, by a Poisson or negative binomial GLM.

    The model is ln E[count] = c + d . x + ln years, with robust standard errors. A row is one firm's year, or the part
    of it given in `years`. The years with no loss must be there.

    Args:
        counts: The number of losses recorded in each row, as whole numbers from zero up.
        regressors: A mapping from each regressor's name to its value in each row. Give the logarithm of a size to get
            an elasticity. A constant is added.
        family: One of "poisson", "negative_binomial" and "auto", which takes the negative binomial if the Poisson is
            rejected at 5%.
        years: The positive length in years of a row's exposure, once or for each row. The default is a whole year.
        firms: A label for the firm of each row, with three firms or more, for standard errors by the jackknife over
            firms. None takes the rows as independent, and gives White's (HC1).
        recorded_as: A truncated `LossRegression` of the same source's losses, whose regressors are matched to these by
            name. The share of each firm's losses that were recorded is then allowed for. None, or a regression that is
            not `corrected`, leaves the counts as recorded.

    Returns:
        A `CountRegression`, whose `predict` gives a target's frequency.

    Raises:
        DataError: If a value is missing, a count is negative or fractional, or a length is not positive.
        Refusal: If there are fewer than five rows or five losses for each term, or fewer than three firms; a regressor
            is constant or follows from the others; every row has the same rate; the fit does not converge; or a
            negative binomial is asked of counts that vary no more than a Poisson's.
        UsageError: If the family is unknown, the columns differ in length, or a regressor is named "constant".

    Source:
        Selvaggi (2009), *Analysing operational losses in insurance*, appendix A1.2.

    Example:
        Firms with 10 staff average 2 losses a year and those with 100 average 20, so one with 50 should have 10.

        >>> counts = [1, 2, 2, 2, 3, 18, 19, 20, 21, 22]
        >>> fit = regress_counts(counts, {"staff": np.log([10] * 5 + [100] * 5)})
        >>> round(fit.coefficients.estimates["staff"], 4), round(fit.predict({"staff": np.log(50)}).rate, 4)
        (1.0, 10.0)
    """
    if family not in FAMILIES:
        raise UsageError(f"There is no count regression {family!r}. Choose from {', '.join(FAMILIES)}.")
    rows = as_numbers(counts, "counts").size
    numbers = one_a_row(counts, rows, "counts")
    lengths = one_a_row(years, rows, "years")
    if (numbers < 0).any() or (numbers % 1).any() or (lengths <= 0).any():
        raise DataError("Counts must be whole numbers from zero up, over a positive number of years.")
    design = Design.checked(regressors, rows, "firm-years")
    by_firm = rows_by_firm(firms, rows)
    matrix = design.standard
    if numbers.sum() < ROWS_A_TERM * len(design.terms) or np.linalg.matrix_rank(matrix[numbers > 0]) < matrix.shape[1]:
        raise Refusal("Too few firm-years have a loss to tell the regressors' effects apart. Use fewer regressors.")
    recorded = recorded_as._recorded if recorded_as else None
    log_shares = np.zeros(rows)
    changes = np.zeros((rows, 0))
    if recorded:
        log_shares, changes = recorded.log_shares(design.terms[1:], design.matrix[:, 1:])

    offset = np.log(lengths) + log_shares
    fit = _glm(numbers, matrix, offset)
    shape = None
    log_likelihood = poisson_log_likelihood(numbers, fit.mu)
    p_value = 1.0
    if wider := _negative_binomial(numbers, matrix, offset, fit):
        p_value = boundary_p_value(wider[1].log_likelihood - log_likelihood)
        if family == NegativeBinomial.family or (family == "auto" and p_value < CHOOSING_LEVEL):
            fit, shape = wider
    elif family == NegativeBinomial.family:
        raise Refusal("The counts vary no more than a Poisson's, so there is no negative binomial. Use the poisson.")

    damping = 1 / (1 + fit.mu / shape.value) if shape else np.ones(rows)
    weights = fit.mu * damping
    information = weighted_information(matrix, weights)
    moves, freedom = robust_moves(matrix * ((numbers - fit.mu) * damping)[:, None], information, by_firm)
    # An error in the recorded shares is taken up by the coefficients, as far as they can follow it.
    taken_up = -np.linalg.solve(information(slice(None)), matrix.T @ (changes * weights[:, None]))
    to_units = design.to_units
    return CountRegression(
        family=NegativeBinomial.family if shape else Poisson.family,
        coefficients=Coefficients(
            design.terms, to_units @ fit.params, to_units @ np.hstack([moves, taken_up]), freedom
        ),
        shape=shape.value if shape else None,
        shape_std_error=shape.std_error if shape else None,
        log_likelihood=shape.log_likelihood if shape else log_likelihood,
        over_dispersion_p=p_value,
        expected=np.asarray(fit.mu),
        _design=design,
        _recorded=recorded,
    )


def _glm(counts: Floats, matrix: Floats, offset: Floats, shape: float | None = None, start: Any = None) -> Any:
    family = families.NegativeBinomial(alpha=1 / shape) if shape else families.Poisson()
    model = GLM(counts, matrix, family, offset)
    if np.ptp(np.log(np.maximum(counts, 0.5)) - offset) < 1e-9:
        raise Refusal("Every firm-year has the same rate of losses, which no real count has. Check the data.")
    fit = model.fit(start_params=start, tol=1e-9, maxiter=200)
    if not fit.converged:
        raise Refusal("The count regression does not converge. Use fewer regressors, or the logarithm of each size.")
    return fit


def _negative_binomial(counts: Floats, matrix: Floats, offset: Floats, poisson: Any) -> tuple[Any, Spread] | None:
    """The shape and the coefficients in turn: they are orthogonal, so few rounds are needed. None at the boundary."""
    fit = poisson
    before = -math.inf
    for _ in range(_MOST_ROUNDS):
        try:
            shape = fit_shape(counts, fit.mu)
        except Refusal:
            return None
        if shape.log_likelihood - before < 1e-7:
            return fit, shape
        fit = _glm(counts, matrix, offset, shape.value, fit.params)
        before = shape.log_likelihood
    raise Refusal("The negative binomial regression does not converge. Use fewer regressors.")
