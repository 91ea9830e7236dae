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
from keelmark.scaling._coefficients import Coefficients, robust_moves, rows_by_firm, weighted_information
from keelmark.scaling._design import ROWS_A_TERM, Design, one_a_row
from keelmark.scaling._losses import LossRegression
from keelmark.scaling._recorded_share import RecordedShare
from keelmark.severity._numbers import Floats, as_numbers

FAMILIES = ("auto", Poisson.family, NegativeBinomial.family)
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class PredictedCount:
    frequency: Frequency
    """Of the target's losses in a year that the source would record."""
    std_error: float
    """Of its mean."""
    mix: Floats | None
    """Where the counts were corrected: for each of the source's losses, the share of these that are of its kind."""

    @property
    def rate(self) -> float:
        return self.frequency.mean()

    def all_sizes(self, recorded: ArrayLike, error_of: ErrorOf | None = None) -> "PredictedCount":
        """The count with the losses that would go unrecorded added.

        `recorded` is, for each of the source's losses, the chance that one of the target's is recorded on the same
        terms. `error_of` gives the standard error of any function of those chances.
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
    family: str
    coefficients: Coefficients
    """Of the yearly rate: of losses of all sizes if `corrected`, and of recorded ones if not."""
    shape: float | None
    shape_std_error: float | None
    log_likelihood: float
    over_dispersion_p: float
    """The p-value of the Poisson against the negative binomial, by their likelihood ratio."""
    expected: Floats
    """The fitted recorded count of each row."""
    _design: Design = field(repr=False)
    _recorded: RecordedShare | None = field(repr=False)

    @property
    def corrected(self) -> bool:
        return self._recorded is not None

    def predict(self, target: Mapping[str, float]) -> PredictedCount:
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


def regress_counts(
    counts: ArrayLike,
    regressors: Mapping[str, ArrayLike],
    *,
    family: str = "auto",
    years: ArrayLike = 1.0,
    firms: ArrayLike | None = None,
    recorded_as: LossRegression | None = None,
) -> CountRegression:
    """ln E[count] = c + d . x + ln years (Selvaggi, 2009, appendix A1.2), with robust standard errors.

    A row is one firm's year, or the part of it given in `years`. The years with no loss must be there. "auto" takes
    the negative binomial if the Poisson is rejected at 5%. Given a truncated regression of the same source's
    losses as `recorded_as`, the share of each firm's losses that were recorded is allowed for.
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
