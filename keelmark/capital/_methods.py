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
    """Give each layer of the VaR to the scenarios that reach it (Bodoff, 2008).

    Risk X gets the integral of E[X / T | T > y] over y from 0 to VaR. A scenario with no net loss uses no
    capital, and a gain inside one with a net loss earns a credit.

    >>> risks = {"wind": [0, 50, 0, 50], "quake": [0, 0, 100, 100]}
    >>> percentile_layer(risks, 0.99, probabilities=[0.76, 0.19, 0.04, 0.01]).capital.round(3).tolist()
    [43.611, 56.389]
    """
    return Allocator(Portfolio(losses, level, probabilities)).percentile_layer()


def percentile_layer_tvar(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Split the TVaR: the layers up to the VaR, and one more in proportion to each scenario's excess over it."""
    return Allocator(Portfolio(losses, level, probabilities)).percentile_layer_tvar()


def co_tvar(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Split the VaR in the shares E[X | T >= VaR] / E[T | T >= VaR] (Kreps, 2005)."""
    return Allocator(Portfolio(losses, level, probabilities)).co_tvar()


def co_var(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Split the VaR as E[X | T = VaR]."""
    return Allocator(Portfolio(losses, level, probabilities)).co_var()


def stand_alone(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Split the VaR in proportion to each risk's own."""
    return Allocator(Portfolio(losses, level, probabilities)).stand_alone()


def stand_alone_tvar(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Split the TVaR in proportion to each risk's own."""
    return Allocator(Portfolio(losses, level, probabilities)).stand_alone_tvar()


def mean_proportional(losses: Losses, level: float, *, probabilities: ArrayLike | None = None) -> Allocation:
    """Split the VaR in proportion to each risk's mean."""
    return Allocator(Portfolio(losses, level, probabilities)).mean_proportional()
