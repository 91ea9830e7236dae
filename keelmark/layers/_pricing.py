"""A tower priced for every client of a market."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.blas import one_thread
from keelmark.layers._buhlmann_straub import of_burning_costs
from keelmark.layers._curve import Floats
from keelmark.layers._estimates import Estimator, RateEstimate
from keelmark.layers._fit import Fit
from keelmark.layers._horizon import pricing_horizon
from keelmark.layers._layer import AT_ONCE, Layer, Settlement, require_above
from keelmark.layers._market import ClientRecord, Market
from keelmark.layers._model import Model, choose_tail, own_fit
from keelmark.layers._one_severity import SeverityTest
from keelmark.layers._weighing import Heterogeneity, Moments, spreads, weigh, widened, without_experience

_WEIGHED = [
    *("client_rate", "client_std_error", "rate", "rate_std_error", "credibility", "unbounded_credibility"),
    *("s_h", "s_m", "s_c", "correlation"),
]


@dataclass(frozen=True, eq=False)
class Pricing:
    """A tower priced for every client of a market, from `price_layers`.

    Rates are risk premiums per unit of exposure, indexed and discounted, with no loading. The frames have the columns
    of the views of the same meaning, but for those that only a close adds, such as the segment and the exposure to
    price.
    """

    model: Model
    """The model as applied. A hybrid is reported as `"single_severity"` where one severity serves from the threshold,
    and as `"general"` where it serves nowhere."""
    market_severity_from: float | None
    """The amount above which every client has the market's severity, or None in the general model."""
    horizon: float
    """The pricing horizon: the lowest indexed excess at which the market's cost of a thin layer has a standard
    deviation equal to itself. It is infinite if there is none."""
    frequency: float
    """The market's number of losses above the threshold per unit of exposure, allowing for those unreported."""
    frequency_std_error: float
    """The standard error of `frequency`."""
    premiums: pd.DataFrame
    """A row for each client and layer, as in `layer_premiums`. Its `rate` weighs `client_rate` by `credibility` and
    `market_rate` by the rest, and has the error `rate_std_error`."""
    layers: pd.DataFrame
    """The market's figures for each layer, as in `layer_market_rates`."""
    clients: pd.DataFrame
    """Each client's experience and frequency, as in `layer_clients`."""
    severities: pd.DataFrame
    """Each fitted GPD, as in `layer_severities`."""
    tests: tuple[SeverityTest, ...]
    """A `SeverityTest` for each level tested, in rising order."""
    refusals: dict[str, str]
    """What was not estimated, and why: a layer under its name, or its Bühlmann-Straub comparison."""


@one_thread()
def price_layers(
    market: Market,
    layers: Sequence[Layer],
    *,
    model: Model = "hybrid",
    market_severity_from: float | None = None,
    settlement: Settlement = AT_ONCE,
    heterogeneity: Heterogeneity = "corrected",
    client_errors: Literal["expected", "own"] = "expected",
    tail_uncertainty: bool = True,
    minimum_losses: int = 15,
    test_levels: Sequence[float] | None = None,
    significance: float = 0.05,
) -> Pricing:
    """Price a tower for every client, weighing its own risk premium against the market's, layer by layer.

    Losses above the threshold are Poisson in number and generalised Pareto in size. The rate is `Z * client's + (1 - Z)
    * market's`, where Z is `credibility_factor` held to the range 0 to 1. The options are also the settings of
    `[layers.NAME]`.

    Args:
        market: The clients' losses and exposures, as a `Market`.
        layers: A list of `Layer`, none of which starts below the market's threshold after indexation.
        model: Whose severity a client has: `"general"` for its own, `"single_severity"` for the market's, or `"hybrid"`
            for its own up to `market_severity_from` and the market's above.
        market_severity_from: The revalued amount at which a hybrid changes over, at least the threshold. The default is
            the lowest level tested at which one severity is not rejected and can be fitted. With no such level, the
            model is the general one.
        settlement: The index clause and discounting, as a `Settlement`. By default there is neither.
        heterogeneity: The spread of the clients' true rates: `"corrected"` for that of their estimates with sampling
            noise taken out, `"empirical"` with it left in, or a number for that fraction of the market's rate.
        client_errors: The error by which a client is weighed: `"expected"` for that of any client with its exposure, or
            `"own"` for that at its own estimate, as in the paper. The latter gives a lucky client more weight, and so
            prices the market too low.
        tail_uncertainty: Whether the factor allows for the error in the severity that all clients share. The rate's
            standard error does either way.
        minimum_losses: The fewest losses with which a client is fitted its own severity. One with fewer takes the
            market's.
        test_levels: A list of revalued amounts above which to test for one severity. The default is the threshold, and
            2, 3, 5, 10, 20 and 50 times it while 30 losses lie above.
        significance: The p-value below which those tests fail, as a fraction.

    Returns:
        A `Pricing`; start with its `premiums`. A layer that cannot be priced is left out and named in `refusals`. That
        is one above the end of a bounded severity, or an unlimited one in the general model or with xi of 1 or more.

    Raises:
        UsageError: If an option is invalid, there is no layer, or one starts below the threshold.
        Refusal: If no GPD fits the market's losses above the threshold or a stated `market_severity_from`, or no layer
            can be priced.

    Source:
        Parodi and Bonche (2008), sections 4 and 5. Their formula 4.5 is misprinted, and is taken from their proof.

    Example:
        Each client has 30 losses, on 10 and 20 units of exposure, so the market has 2 a unit.

        >>> amounts = ((np.arange(60) + 0.5) / 60) ** -0.5  # quantiles of a Pareto above 1
        >>> losses = pd.DataFrame({"client": ["A", "B"] * 30, "period": 2025, "amount": amounts})
        >>> exposures = pd.DataFrame({"client": ["A", "B"], "period": 2025, "exposure": [10, 20]})
        >>> pricing = price_layers(Market(losses, exposures, threshold=1), [Layer(excess=2, limit=3)])
        >>> round(pricing.frequency, 6), pricing.clients["client_frequency"].round(6).tolist()
        (2.0, [3.0, 1.5])
    """
    _check(model, heterogeneity, client_errors, layers)
    for layer in layers:
        require_above(layer, settlement, market.threshold)
    body = market._fit_above(market.threshold)
    tail, tests = choose_tail(market, model, market_severity_from, test_levels, significance)
    refusals = {layer.name: why for layer in layers if (why := _objection(layer, settlement, tail, body))}
    layers = [layer for layer in dict.fromkeys(layers) if layer.name not in refusals]
    if not layers:
        raise Refusal(next(iter(refusals.values())))
    bottoms, tops = np.array([settlement.bounds(layer) for layer in layers]).T
    estimator = Estimator(market, tail, bottoms, tops, settlement.discount)
    fits = {name: own_fit(record, tail, minimum_losses) for name, record in market._records.items()}
    weighed, spread = _weigh_all(
        market, estimator, fits, heterogeneity, client_errors, tail_uncertainty, minimum_losses
    )

    names = [layer.name for layer in layers]
    horizon = pricing_horizon(tail or body)
    rate = estimator.market.value
    error = estimator.market.std_error
    of_layers = {
        "layer": names,
        "excess": [float(layer.excess) for layer in layers],
        "limit": [float(layer.limit) for layer in layers],
        "market_rate": rate[1:],
        "market_std_error": error[1:],
        "beyond_horizon": bottoms >= horizon,
        "crosses_horizon": (bottoms < horizon) & (tops > horizon),
    }
    premiums = pd.DataFrame(
        {"client": pd.Index(market.clients).repeat(len(layers))}
        | {name: np.tile(values, len(weighed)) for name, values in of_layers.items()}
        | {name: np.concatenate([figures[name][1:] for figures in weighed]) for name in _WEIGHED}
    )
    compared = _comparison(market, names, bottoms, tops, settlement.discount, refusals)
    weights = np.array([figures.get("effective_exposure", 0.0) for figures in weighed])
    return Pricing(
        model="general" if tail is None else "single_severity" if tail is body else "hybrid",
        market_severity_from=tail.start if tail else None,
        horizon=horizon,
        frequency=float(rate[0]),
        frequency_std_error=float(error[0]),
        premiums=premiums.assign(**compared),
        layers=pd.DataFrame(of_layers).assign(
            indexed_excess=bottoms,
            indexed_limit=tops - bottoms,
            losses=[int((market._whole.amounts > bottom).sum()) for bottom in bottoms],
            severity_variation=np.sqrt(estimator.market.variance.tail)[1:] if tail else np.nan,
            empirical_heterogeneity=spread["empirical"][1:],
            corrected_heterogeneity=spread["corrected"][1:],
            balance=(np.average([figures["rate"] for figures in weighed], axis=0, weights=weights) / rate)[1:],
        ),
        clients=pd.DataFrame(
            _client(name, market._records.get(name), fits.get(name, "no past exposure"), figures)
            for name, figures in zip(market.clients, weighed, strict=True)
        ),
        severities=pd.DataFrame(
            [_severity("market", None, body), *([_severity("tail", None, tail)] if tail and tail is not body else [])]
            + [_severity("client", name, fit) for name, fit in fits.items() if isinstance(fit, Fit)]
        ),
        tests=tuple(tests),
        refusals=refusals,
    )


def _check(model: str, heterogeneity: Heterogeneity, client_errors: str, layers: Sequence[Layer]) -> None:
    if model not in get_args(Model):
        raise UsageError(f'The model is one of {", ".join(get_args(Model))}, not "{model}".')
    if heterogeneity not in ("corrected", "empirical") and (
        isinstance(heterogeneity, str) or not 0 <= heterogeneity < math.inf
    ):
        raise UsageError('heterogeneity is "corrected", "empirical", or a fraction of the market\'s rate.')
    if client_errors not in ("expected", "own"):
        raise UsageError(f'client_errors is "expected" or "own", not "{client_errors}".')
    if not layers:
        raise UsageError("Give at least one layer.")


def _objection(layer: Layer, settlement: Settlement, tail: Fit | None, body: Fit) -> str | None:
    last = tail or body
    bottom = settlement.bounds(layer)[0]
    if bottom > last.start and last.sigma_above(bottom) <= 0:
        end = last.start - last.sigma / last.xi
        return f"The market's fitted severity ends at {end:,.4g}, below this layer. Its losses cannot price it."
    if layer.limit < math.inf:
        return None
    if tail is None:
        return (
            "On a client's own severity, the estimate for an unlimited layer has no finite variance. Give the layer a "
            'limit, or set market_severity_from with model = "hybrid".'
        )
    return f"The market's xi is {tail.xi:.2f}, so its mean loss is infinite. Give a limit." if tail.xi >= 1 else None


def _weigh_all(
    market: Market,
    estimator: Estimator,
    fits: dict[Any, Fit | str],
    heterogeneity: Heterogeneity,
    client_errors: str,
    with_tail: bool,
    minimum_losses: int,
) -> tuple[list[dict[str, Floats]], dict[str, Floats]]:
    def moments(estimate: RateEstimate) -> Moments:
        return Moments.of(estimate, estimator.market)

    on_market = {}
    as_counted = {}
    as_fitted = {}
    as_expected = {}
    for name, record in market._records.items():
        expected = estimator.on_market_curve(record, None)
        # A count of nothing is no evidence of a variance of nothing.
        as_counted[name] = moments(estimator.on_market_curve(record, len(record.amounts) or None))
        on_market[name] = as_counted[name] if client_errors == "own" else moments(expected)
        fit = fits[name]
        if isinstance(fit, Fit):
            as_fitted[name] = moments(estimator.on_own_curve(record, fit, expected_losses=None))
            losses = max(expected.count, minimum_losses)
            as_expected[name] = moments(estimator.on_own_curve(record, fit, expected_losses=losses))
    on_best = on_market | (as_fitted if client_errors == "own" else widened(as_expected, as_fitted))
    own_errors = {name: np.sqrt(own.variance.total(own.value**2)) for name, own in (as_counted | as_fitted).items()}

    # On the market's curve, a client's estimate can show only how its frequency differs.
    in_frequency, in_all = (spreads(list(of.values()), estimator.market, heterogeneity) for of in (on_market, on_best))
    weighed = []
    for name in market.clients:
        if name in on_best:
            spread = (in_all if isinstance(fits[name], Fit) else in_frequency)["used"]
            figures = weigh(
                on_best[name], estimator.market, spread, averaged=client_errors == "expected", with_tail=with_tail
            )
            # How its severity differs is in neither estimate then, but it is still in the premium's error.
            unseen = np.maximum(in_all["used"] ** 2 - spread**2, 0)
            figures["rate_std_error"] = np.sqrt(figures["rate_std_error"] ** 2 + unseen)
            figures |= {"client_std_error": own_errors[name], "effective_exposure": on_best[name].effective_exposure}
        else:
            figures = without_experience(estimator.market, in_all["used"])
        weighed.append(dict.fromkeys(_WEIGHED, np.full_like(in_all["used"], np.nan)) | figures)
    return weighed, in_all


def _comparison(
    market: Market, names: list[str], bottoms: Floats, tops: Floats, discount: float, refusals: dict[str, str]
) -> dict[str, Floats]:
    columns = np.full((3, len(market.clients), len(names)), np.nan)
    for index, (name, bottom, top) in enumerate(zip(names, bottoms, tops, strict=True)):
        try:
            found = of_burning_costs(market, bottom, top, discount)
            columns[:, :, index] = found.means, found.credibility, found.premiums
        except Refusal as refusal:
            refusals[f"Bühlmann-Straub for {name}"] = str(refusal)
    titles = ("burning_cost", "buhlmann_straub_credibility", "buhlmann_straub_rate")
    return dict(zip(titles, columns.reshape(3, -1), strict=True))


def _client(name: Any, record: ClientRecord | None, fit: Fit | str, figures: dict[str, Any]) -> dict[str, Any]:
    return {
        "client": name,
        "losses": len(record.amounts) if record else 0,
        "past_exposure": record.exposure if record else 0.0,
        "effective_exposure": figures.get("effective_exposure", 0.0),
        "lowest_threshold": record.levels[0] if record else np.nan,
        "severity": "own" if isinstance(fit, Fit) else f"market: {fit}",
    } | {column.replace("rate", "frequency"): figures[column][0] for column in _WEIGHED}


def _severity(role: str, client: Any, fit: Fit) -> dict[str, Any]:
    covariance = fit.covariance
    xi_error, log_sigma_error = np.sqrt(np.diag(covariance))
    return {
        "role": role,
        "client": client,
        "threshold": fit.start,
        "losses": len(fit.thresholds),
        "xi": fit.xi,
        "xi_std_error": xi_error,
        "sigma": fit.sigma,
        "sigma_std_error": fit.sigma * log_sigma_error,
        "correlation": covariance[0, 1] / (xi_error * log_sigma_error),
    }
