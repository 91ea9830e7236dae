"""Risks added up: each alone, their total, and its allocation by every method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from numpy.typing import ArrayLike

from keelmark.capital._allocation import Allocation
from keelmark.capital._copula import Copula
from keelmark.capital._methods import METHODS, Allocator
from keelmark.capital._portfolio import Portfolio
from keelmark.capital._sampling import ZERO, Estimate, SampledFigure, require_batches
from keelmark.errors import Refusal, UsageError

MEASURES = ("mean", "var", "tvar", "var_net_of_mean", "tvar_net_of_mean")
_FEWEST_SECTIONS = 10
_MOST_SECTIONS = 50
_FEWEST_IN_A_SECTION = 10

Measures = dict[str, Estimate]
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Aggregation:
    """The risk measures of each risk and of their total, and the allocations of capital, from `aggregate`.

    Measures are a dictionary of `Estimate`, keyed by `mean`, `var`, `tvar`, `var_net_of_mean` and `tvar_net_of_mean`. A
    measure or a method that cannot be estimated is left out, and `refusals` says why under its name.
    """

    alone: dict[str, Measures]
    """The stand-alone measures of each risk, by its name."""
    undiversified: Measures
    """The sum of the stand-alone measures."""
    total: Measures
    """The measures of the risks' total, which allow for diversification."""
    benefit: Measures
    """The benefit of diversification in each measure: `undiversified` less `total`."""
    allocations: dict[str, Allocation]
    """An `Allocation` for each method, by its name."""
    refusals: dict[str, str]
    """The reason that a measure or a method was left out, by its name."""
    tail_is_corrected: bool
    """Whether `exact_means` were used in the total's tail, as well as for its mean."""

    def solvency_ratio(self, own_funds: float, measure: str = "var") -> Estimate:
        """Divide own funds by the diversified capital requirement.

        Args:
            own_funds: The capital available, in the unit of the losses. It is taken as known.
            measure: The key of the measure in `total` that is the requirement. The default is the VaR, gross of the
                mean.

        Returns:
            An `Estimate` of the ratio, in which 1.5 means 150%.

        Raises:
            UsageError: If there is no such measure.
            Refusal: If the total's measure was left out, or is not above zero.
        """
        if measure not in MEASURES:
            raise UsageError(f"measure must be one of {', '.join(MEASURES)}, not {measure!r}.")
        needed = self.total.get(measure)
        if needed is None or needed.value <= 0:
            raise Refusal(f"The total's {measure} is not a positive amount, so own funds have no ratio to it.")
        return Estimate(own_funds / needed.value, abs(own_funds) * needed.std_error / needed.value**2)


def aggregate(
    losses: Mapping[str, ArrayLike],
    level: float,
    *,
    probabilities: ArrayLike | None = None,
    copula: Copula | None = None,
    methods: Sequence[str] = METHODS,
    exact_means: Mapping[str, float] | None = None,
    batches: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
) -> Aggregation:
    """Add risks up scenario by scenario, measure them alone and together, and allocate the capital.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.
        copula: A `Copula` by which independent simulations are reordered first. It cannot be used with `probabilities`.
            By default the scenarios are added as they stand, with whatever dependence they have.
        methods: The names of the methods of allocation to apply. The default is all of `METHODS`.
        exact_means: A mapping from a risk's name to its true mean. Give it for the risks whose variance is infinite,
            and infinity for one whose mean is. It replaces the sample's mean and, where it can, restores the part of
            the tail that the sample lacks. By default every mean is the sample's.
        batches: The number of batches, 2 or more, where simulation i shares something, such as its parameters, with the
            others of batch `i % batches`. The standard error allows for it. By default the simulations are independent.
        seed: The integer that fixes the copula's sample. It has no effect without a copula.
        overwrite: Whether the copula may reorder the caller's arrays, which saves a copy of them.

    Returns:
        An `Aggregation`. A measure or a method that cannot be estimated is in its `refusals`, and is not raised.

    Raises:
        UsageError: If the level, a method, `batches` or `exact_means` is invalid, or the copula comes with
            probabilities or does not name each risk once.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`.

    Source:
        Standard. Each method of allocation gives its source under its own function.

    Example:
        At 99% wind alone needs 50 and quake 100. Together they need only 100.

        >>> risks = {"wind": [0, 50, 0, 50], "quake": [0, 0, 100, 100]}
        >>> result = aggregate(risks, 0.99, probabilities=[0.76, 0.19, 0.04, 0.01])
        >>> result.undiversified["var"].value, result.total["var"].value, result.benefit["var"].value
        (150.0, 100.0, 50.0)
    """
    if unknown := [method for method in methods if method not in METHODS]:
        raise UsageError(f"There is no method of allocation {unknown[0]!r}. Choose from {', '.join(METHODS)}.")
    if copula is None:
        return _summary(Portfolio(losses, level, probabilities, batches, exact_means), methods)
    if probabilities is not None:
        raise UsageError("A copula joins equally likely simulations. Draw them from the weighted scenarios first.")
    columns = copula._columns(losses, overwrite=overwrite)
    # Reordering ties every year to the others, so errors worked out as for independent years would be wrong.
    # They come instead from the spread between independent sections of the years, each joined on its own.
    sections = _sections(len(next(iter(columns.values()))), batches)
    if batches is None:
        copula._shuffle(columns, seed)
    copula._reorder(columns, seed, sections)
    errors = _summary(Portfolio(columns, level, None, sections, exact_means), methods)
    copula._reorder(columns, seed)
    values = _summary(Portfolio(columns, level, None, None, exact_means), methods)
    return Aggregation(
        errors.alone if batches else values.alone,
        _with_errors(values.undiversified, errors.undiversified),
        _with_errors(values.total, errors.total),
        _with_errors(values.benefit, errors.benefit),
        {
            method: _shared_with_errors(shared, noisy)
            for method, shared in values.allocations.items()
            if (noisy := errors.allocations.get(method))
        },
        errors.refusals | values.refusals,
        values.tail_is_corrected,
    )


def _sections(years: int, batches: int | None) -> int:
    """Enough to show a spread, none of them too short, and each made of whole batches."""
    room = years // _FEWEST_IN_A_SECTION
    most = max(min(room, _MOST_SECTIONS), 2)
    if batches is None:
        return most
    require_batches(batches)
    divisor = next((n for n in range(most, 1, -1) if batches % n == 0), batches)
    return batches if divisor < _FEWEST_SECTIONS and batches <= room else divisor


def _with_errors(values: Measures, errors: Measures) -> Measures:
    return {name: Estimate(estimate.value, errors[name].std_error) for name, estimate in values.items()}


def _shared_with_errors(values: Allocation, errors: Allocation) -> Allocation:
    figures = {name: (errors if name.endswith("_std_error") else values).figures[name] for name in values.figures}
    return Allocation(values.risks, values.measure, **figures)


def _summary(portfolio: Portfolio, methods: Sequence[str]) -> Aggregation:
    refusals: dict[str, str] = {}
    is_corrected = portfolio.tail.uses_shortfall
    risks = list(portfolio.columns)

    def each(names: Sequence[str], compute: Callable[[str], Result]) -> dict[str, Result]:
        results = {}
        for name in names:
            try:
                results[name] = compute(name)
            except Refusal as refusal:
                refusals[name] = str(refusal)
        return results

    def summed(name: str, over: Sequence[str | None]) -> SampledFigure:
        measure, _, is_net = name.partition("_")
        gross = sum((portfolio.measure(measure, risk) for risk in over), ZERO)
        # Not by calling itself: that cycle would keep every simulated year in memory until the next collection.
        return gross - sum((portfolio.measure("mean", risk) for risk in over), ZERO) if is_net else gross

    def measures(over: Sequence[str | None], less: Sequence[None] = ()) -> Measures:
        return each(MEASURES, lambda name: (summed(name, over) - summed(name, less)).estimate)

    allocator = Allocator(portfolio)
    return Aggregation(
        {risk: measures([risk]) for risk in risks},
        measures(risks),
        measures([None]),
        measures(risks, less=[None]),
        each(methods, lambda method: getattr(allocator, method)()),
        refusals,
        is_corrected,
    )
