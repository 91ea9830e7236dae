"""The tables of a layer pricing. A rate is a risk premium per unit of exposure."""

from warehouse.schema import SEGMENT, Column, day, flag, integer, number, table, text

CLIENT = text("client", "The client.")
ITS_ERROR = "Its standard error."
LAYER = (
    text("layer", "The layer, as LIMIT xs EXCESS."),
    number("excess", "Its excess, before indexation."),
    number("limit", "Its width, before indexation; null if it is unlimited."),
    number("market_rate", "The market's risk premium per unit of exposure."),
    number("market_std_error", ITS_ERROR),
    flag("beyond_horizon", "Whether it starts beyond the pricing horizon, where its figures are only a rough guide."),
    flag("crosses_horizon", "Whether it starts below the horizon and ends beyond it."),
)


def _weighing(figure: str) -> tuple[Column, ...]:
    return (
        number(f"client_{figure}", f"The {figure} from the client's own experience; null where it has none."),
        number("client_std_error", "Its standard error; with no losses, that at the market's frequency."),
        number(figure, f"The credibility {figure}: the client's and the market's, weighted."),
        number(f"{figure}_std_error", f"Its root mean squared error, about the client's true {figure}."),
        number("credibility", "The weight on the client's estimate, from 0 to 1."),
        number("unbounded_credibility", "The credibility factor before it is limited to the range 0 to 1."),
        number("s_h", "The heterogeneity that the factor uses."),
        number("s_m", "The standard deviation of the market's estimate that it uses."),
        number("s_c", "The standard deviation of the client's estimate that it uses."),
        number("correlation", "Of those two estimates' errors."),
    )


PREMIUMS = table(
    "layer_premiums",
    "Each layer's risk premium for each client, indexed and discounted, with no loading.",
    SEGMENT,
    CLIENT,
    *LAYER,
    number("exposure", "The exposure priced."),
    number("premium", "That exposure times the credibility rate."),
    number("std_error", "Its root mean squared error."),
    number("rate_on_line", "The premium over the limit."),
    *_weighing("rate"),
    number("burning_cost", "The client's revalued losses to the layer, over its developed exposure."),
    number("buhlmann_straub_credibility", "The Bühlmann-Straub factor for those burning costs, for comparison."),
    number("buhlmann_straub_rate", "The rate that it gives."),
)
MARKET_RATES = table(
    "layer_market_rates",
    "Each layer for the market as a whole.",
    SEGMENT,
    *LAYER,
    number("indexed_excess", "The excess after the index clause."),
    number("indexed_limit", "The width after it."),
    integer("losses", "The revalued losses that reach the layer."),
    number("severity_variation", "The rate's coefficient of variation from the severity that all clients share."),
    number("empirical_heterogeneity", "The weighted standard deviation of the clients' own rates."),
    number("corrected_heterogeneity", "The same with their sampling noise taken out."),
    number("balance", "The credibility rates' mean, weighted by effective exposure, over the market's rate."),
)
MARKETS = table(
    "layer_markets",
    "Each market's basis, model and pricing horizon.",
    SEGMENT,
    text("model", "As applied: general, single_severity or hybrid."),
    number("threshold", "The revalued amount above which losses are modelled."),
    number("market_severity_from", "The amount above which every client has the market's severity; null if none."),
    number("horizon", "The indexed excess at which a thin layer's cost has a standard deviation equal to itself."),
    integer("clients", "The clients priced."),
    integer("losses", "The losses used."),
    number("frequency", "Losses above the threshold per unit of exposure, developed and allowing for thresholds."),
    number("frequency_std_error", ITS_ERROR),
    day("observed_from", "The first day of the exposure used."),
    day("observed_to", "Its last day."),
    day("valued_at", "The day from which counts are developed; null where they are not."),
    text("prices_of", "The year or day that amounts are revalued to; null where they are not."),
)
CLIENTS = table(
    "layer_clients",
    "Each client's experience, and its frequency: losses above the threshold per unit of exposure.",
    SEGMENT,
    CLIENT,
    integer("losses", "Its losses used."),
    number("past_exposure", "Its exposure over the experience."),
    number(
        "effective_exposure", "Past exposure, reduced for losses that are not yet reported or lie below the threshold."
    ),
    number("lowest_threshold", "The lowest revalued amount from which its losses are used."),
    text("severity", 'Whose curve it has below market_severity_from: "own", or "market:" and why.'),
    *_weighing("frequency"),
)
SEVERITIES = table(
    "layer_severities",
    "The generalised Pareto distributions fitted.",
    SEGMENT,
    text("role", "market; tail, the market's above market_severity_from; or client."),
    CLIENT,
    number("threshold", "Where the distribution starts."),
    integer("losses", "The losses fitted."),
    number("xi", "The shape."),
    number("xi_std_error", ITS_ERROR),
    number("sigma", "The scale."),
    number("sigma_std_error", ITS_ERROR),
    number("correlation", "Of the two estimates."),
)
LEVEL = number("level", "The revalued amount above which losses are compared.")
LEVELS = table(
    "layer_severity_levels",
    "Whether one severity serves every client above each level.",
    SEGMENT,
    LEVEL,
    integer("tested", "The clients with enough losses to be tested."),
    integer("failing", "Those whose test fails."),
    number("p_value", "The chance of so many failures or more under one severity."),
    flag("rejected", "Whether too many fail, or one fails even after Bonferroni's correction."),
)
TESTS = table(
    "layer_severity_tests",
    "The Kolmogorov-Smirnov test of each client's losses against all the others'.",
    SEGMENT,
    LEVEL,
    CLIENT,
    integer("losses", "The client's losses above the level, in periods reported from no higher."),
    integer("other_losses", "The other clients'."),
    number("distance", "The largest gap between the two empirical distributions."),
    number("p_value", "Its p-value."),
)
DEVELOPMENT = table(
    "layer_development",
    "The pattern by which counts are developed.",
    SEGMENT,
    number("age", "In months from the start of a period."),
    number("reported", "The share of its large losses that is known by then."),
    number("std_error", ITS_ERROR),
)
TABLES = (PREMIUMS, MARKET_RATES, MARKETS, CLIENTS, SEVERITIES, LEVELS, TESTS, DEVELOPMENT)
