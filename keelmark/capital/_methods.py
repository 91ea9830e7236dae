"""The methods of allocation. Each splits a capital of the total T, and adds up to it."""

from collections.abc import Callable, Mapping
from functools import cached_property

from numpy.typing import ArrayLike

from keelmark.capital._allocation import Allocation, in_proportion
from keelmark.capital._co_measures import shares_at_var, shares_beyond_var
from keelmark.capital._percentile_layer import layer_above_var, layers_to_var
from keelmark.capital._portfolio import Portfolio
from keelmark.capital._sampling import ZERO, SampledFigure
from keelmark.errors import Refusal

Losses = Mapping[str, ArrayLike]


class Allocator:
    """The methods on one portfolio, sharing their work."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio

    def percentile_layer(self) -> Allocation:
        def parts(portfolio: Portfolio) -> list[SampledFigure]:
            # A higher VaR adds capital at the top layer's shares.
            moved = portfolio.tail.var - SampledFigure(portfolio.tail.threshold)
            return [part + moved * SampledFigure(top_share) for part, top_share in self._layers]

        return self._split("var", parts)

    def percentile_layer_tvar(self) -> Allocation:
        def parts(portfolio: Portfolio) -> list[SampledFigure]:
            if portfolio.tail.threshold < 0:
                raise Refusal("The total's value at risk is a gain, so its layers do not make up the TVaR.")
            layers = zip(portfolio.columns, self._layers, strict=True)
            return [part + layer_above_var(portfolio, risk) for risk, (part, _) in layers]

        return self._split("tvar", parts)

    def co_tvar(self) -> Allocation:
        self._portfolio.require_a_mean()
        return self._split("var", shares_beyond_var)

    def co_var(self) -> Allocation:
        return self._split("var", shares_at_var)

    def stand_alone(self) -> Allocation:
        return self._split("var", lambda _: self._each_alone("var"))

    def stand_alone_tvar(self) -> Allocation:
        return self._split("tvar", lambda _: self._each_alone("tvar"))

    def mean_proportional(self) -> Allocation:
        return self._split("var", lambda _: self._each_alone("mean"))

    def _split(self, measure: str, parts: Callable[[Portfolio], list[SampledFigure]]) -> Allocation:
        portfolio = self._portfolio
        capital = portfolio.measure(measure).value
        if capital <= 0:
            raise Refusal(
                f"The total's {measure} at {portfolio.level} is {capital:,.6g}, so there is no capital to allocate."
            )
        return in_proportion(portfolio, measure, parts(portfolio))

    def _each_alone(self, measure: str) -> list[SampledFigure]:
        parts = [self._portfolio.measure(measure, risk) for risk in self._portfolio.columns]
        whole = sum(parts, ZERO)
        if whole.value <= max(3 * whole.std_error, 1e-9 * self._portfolio.tail.threshold, 0.0):
            raise Refusal(f"The risks' own {measure}s add up to {whole.value:,.6g}, which is not clearly above zero.")
        return parts

    @cached_property
    def _layers(self) -> list[tuple[SampledFigure, float]]:
        return layers_to_var(self._portfolio)


METHODS = tuple(name for name in vars(Allocator) if not name.startswith("_"))


def percentile_layer(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Allocate the VaR by percentile layer: each layer of capital goes to the scenarios that reach it.

    With T the total, risk X gets the integral of `E[X / T | T > y]` over y from 0 to the VaR. A scenario with no net
    loss uses no capital, and a gain inside one with a net loss earns a credit.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.

    Returns:
        An `Allocation` of the total's VaR.

    Raises:
        UsageError: If the level is not between 0 and 1.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`, or the total's VaR is not above zero.

    Source:
        Bodoff (2008), "Capital Allocation by Percentile Layer".

    Example:
        >>> risks = {"wind": [0, 50, 0, 50], "quake": [0, 0, 100, 100]}
        >>> percentile_layer(risks, 0.99, probabilities=[0.76, 0.19, 0.04, 0.01]).capital.round(3).tolist()
        [43.611, 56.389]
    """
    return Allocator(Portfolio(losses, level, probabilities)).percentile_layer()


def percentile_layer_tvar(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Allocate the TVaR by percentile layer.

    The layers up to the VaR are shared as in `percentile_layer`, and one more in proportion to each scenario's excess
    over the VaR. With T the total, that layer gives risk X `E[X / T * max(T - VaR, 0)] / (1 - level)`.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.

    Returns:
        An `Allocation` of the total's TVaR.

    Raises:
        UsageError: If the level is not between 0 and 1.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`, the total's TVaR is not above zero, or
            its VaR is a gain.

    Source:
        Bodoff (2008), "Capital Allocation by Percentile Layer".
    """
    return Allocator(Portfolio(losses, level, probabilities)).percentile_layer_tvar()


def co_tvar(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Allocate the VaR by each risk's share of the losses at or beyond it (co-TVaR).

    With T the total, risk X has the share `E[X | T >= VaR] / E[T | T >= VaR]`. Every scenario that ties with the VaR
    counts in full. The amount that is split is the VaR, not the TVaR.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.

    Returns:
        An `Allocation` of the total's VaR.

    Raises:
        UsageError: If the level is not between 0 and 1.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`, or the total's VaR is not above zero.

    Source:
        Kreps (2005), "Riskiness Leverage Models".
    """
    return Allocator(Portfolio(losses, level, probabilities)).co_tvar()


def co_var(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Allocate the VaR by each risk's expected loss when the total equals it (co-VaR).

    With T the total, risk X gets `E[X | T = VaR]`. Among simulations, those ranked nearest to the VaR stand in unless
    enough tie with it.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.

    Returns:
        An `Allocation` of the total's VaR.

    Raises:
        UsageError: If the level is not between 0 and 1.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`, or the total's VaR is not above zero.

    Source:
        Standard.
    """
    return Allocator(Portfolio(losses, level, probabilities)).co_var()


def stand_alone(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Allocate the total's VaR in proportion to each risk's stand-alone VaR.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.

    Returns:
        An `Allocation` of the total's VaR.

    Raises:
        UsageError: If the level is not between 0 and 1.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`, the total's VaR is not above zero, or
            the sum of the risks' own VaRs is not three standard errors above zero.

    Source:
        Standard.
    """
    return Allocator(Portfolio(losses, level, probabilities)).stand_alone()


def stand_alone_tvar(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Allocate the total's TVaR in proportion to each risk's stand-alone TVaR.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.

    Returns:
        An `Allocation` of the total's TVaR.

    Raises:
        UsageError: If the level is not between 0 and 1.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`, the total's TVaR is not above zero, or
            the sum of the risks' own TVaRs is not three standard errors above zero.

    Source:
        Standard.
    """
    return Allocator(Portfolio(losses, level, probabilities)).stand_alone_tvar()


def mean_proportional(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Allocate the total's VaR in proportion to each risk's expected loss.

    Args:
        losses: A mapping from each risk's name to an array with its loss in each scenario. A gain is negative.
        level: The confidence level, as a fraction between 0 and 1, such as 0.995.
        probabilities: An array with each scenario's probability, adding up to 1. The table is then the whole
            distribution, and standard errors are zero. By default the scenarios are equally likely simulations.

    Returns:
        An `Allocation` of the total's VaR.

    Raises:
        UsageError: If the level is not between 0 and 1.
        DataError: If the losses or probabilities are not one finite number for each scenario, or the probabilities are
            negative or do not add up to 1.
        Refusal: If there are fewer simulations than `simulations_needed(level)`, the total's VaR is not above zero, or
            the sum of the means is not three standard errors above zero.

    Source:
        Standard.
    """
    return Allocator(Portfolio(losses, level, probabilities)).mean_proportional()
