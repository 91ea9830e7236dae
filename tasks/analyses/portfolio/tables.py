"""The tables of a portfolio analysis."""

from warehouse.schema import FILE, ROW_NUMBER, SEGMENT, Column, flag, integer, number, table, text


def _estimate(name: str, comment: str, error: str = "") -> tuple[Column, Column]:
    return number(name, comment), number(error or f"{name}_std_error", "Its standard error.")


def _bin(prefix: str = "") -> tuple[Column, ...]:
    return (
        text(f"{prefix}variable", "The second column binned." if prefix else "The column binned."),
        integer(f"{prefix}bin", "The bin's place in its order, from 1. Empty bins are left out."),
        text(f"{prefix}label", "The bin's value or range; (other) for a text's rare values, (blank) for none."),
        number(f"{prefix}lower", "Of a number: the least value the bin may hold; null if it is open."),
        number(f"{prefix}upper", "Its upper edge, which it does not hold unless the bin is that one value."),
    )


IN_BIN = (
    integer("row_count", "Rows in the bin."),
    number("exposure", "The exposure of those whose target is known; their number, where none is named."),
    *_estimate("mean", "The sum of the target over that exposure; null without a target.", "std_error"),
)
PROFILES = table("profiles", "Histograms, and the target's mean in each bin.", SEGMENT, *_bin(), *IN_BIN)
TWO_WAY = table("two_way_profiles", "The same for pairs of variables.", SEGMENT, *_bin(), *_bin("second_"), *IN_BIN)
RANKING = table(
    "predictor_ranking",
    "Variables by how much the target's mean moves with each alone. Those that may be noise come last.",
    SEGMENT,
    integer("rank", "From 1: the predictive ones by spread, then the rest by p-value."),
    text("variable", "The column."),
    flag("predictive", "Whether the p-value is under 1% divided by the number of variables."),
    number("spread", "The standard deviation of the mean between bins, less what chance gives, in the mean's unit."),
    number("chi_square", "The statistic of the test that the profile is flat."),
    integer("degrees_of_freedom", "Its degrees of freedom."),
    number("p_value", "Its p-value."),
)
LINEAR_FITS = table(
    "linear_fits",
    "Least-squares fits.",
    SEGMENT,
    text("target", "The column explained."),
    integer("row_count", "Rows fitted."),
    integer("rows_left_out", "Rows with a blank number or a weight of zero."),
    number("r_squared", "The share of the target's variance explained."),
    number("residual_std", "The standard deviation of a residual, at a weight of 1."),
)
LINEAR_COEFFICIENTS = table(
    "linear_coefficients",
    "Their coefficients.",
    SEGMENT,
    integer("position", "The term's place, from 1."),
    text("variable", "The column, or (intercept)."),
    text("level", "Of a text: the level, set against the commonest."),
    *_estimate("estimate", "The coefficient.", "std_error"),
    number("robust_std_error", "Its standard error where rows differ in variance (HC1)."),
)
RATING_PLANS = table(
    "rating_plans",
    "Rating plans. Expected losses are the base rate times exposure, the relativities and any offsets.",
    SEGMENT,
    text("model", "poisson_gamma or tweedie."),
    *_estimate("base_rate", "Expected losses for a unit of exposure at every base level, large losses included."),
    *_estimate("large_loss_load", "All losses over capped losses. It is part of the base rate."),
    number("balance", "The factor that makes the plan's total equal the losses. It is part of the base rate."),
    *(
        number(f"{part}_dispersion", f"Of the {part} model, by Pearson.")
        for part in ("frequency", "severity", "tweedie")
    ),
)
RELATIVITIES = table(
    "relativities",
    "Each level of each rating factor. A level with no claims is rated as the base, and has no standard error.",
    SEGMENT,
    text("factor", "The column."),
    integer("position", "The level's place in the factor, from 1."),
    text("level", "The value or band."),
    number("lower", "A band's lower edge, which it holds."),
    number("upper", "Its upper edge, which it does not."),
    flag("is_base", "Whether the others are set against it."),
    number("exposure", "The level's exposure."),
    number("claims", "Its claims, but for those in rows with no losses; without counts, its rows with losses."),
    number("losses", "Its losses, not capped."),
    *_estimate("relativity", "Expected losses over those at the base level, other factors being equal.", "std_error"),
    *_estimate("frequency", "The part of it that is frequency; null in a Tweedie plan."),
    *_estimate("severity", "The part of it that is capped severity; null in a Tweedie plan."),
)
SCORE_FITS = table(
    "underwriting_fits",
    "How well each underwriting score sorts the held-out policies.",
    SEGMENT,
    *_estimate("gini", "The Gini index of losses against premium, in the order of the score; 0 for a useless one."),
    flag("has_lift", "Whether it is more than two standard errors above zero. If not, do not use the score."),
    integer("trees", "The number of boosted trees."),
)
LIFT = table(
    "underwriting_lift",
    "The held-out policies in bands of about equal premium, from the best score to the worst.",
    SEGMENT,
    integer("band", "From 1."),
    integer("row_count", "Rows in the band."),
    number("premium", "Their premium, or the plan's expected losses."),
    number("losses", "Their losses. Where the plan has a cap, both these and its expected losses are capped."),
    number("predicted", "The loss ratio that the score predicted."),
    *_estimate("loss_ratio", "Losses over premium.", "std_error"),
)
IMPORTANCE = table(
    "underwriting_variables",
    "What each variable gives the score.",
    SEGMENT,
    text("variable", "The column."),
    number("gini_lost", "The fall in the held-out Gini index when its values are shuffled once."),
)
SCORES = table(
    "underwriting_scores",
    "The score of each row that has premium.",
    SEGMENT,
    FILE,
    ROW_NUMBER,
    text("policy", "The value of the column named as `policy`."),
    flag("held_out", "Whether the score was learnt without this row."),
    number("premium", "Its premium, or the plan's expected capped losses."),
    number("score", "Its predicted loss ratio on that premium."),
)
DEMAND_FITS = table(
    "demand_fits",
    "Models of conversion or retention.",
    SEGMENT,
    text("basis", "What a price effect would rest on: price_test, assumed_unconfounded, or observed (nothing)."),
    integer("offers", "Offers fitted."),
    number("acceptance", "The share accepted."),
    number("ceiling", "The share that would accept at any price."),
    number("ceiling_std_error", "Its standard error, where it was estimated below 1."),
)
DEMAND_COEFFICIENTS = table(
    "demand_coefficients",
    "Their coefficients. A price slope is an effect only where `price_elasticities` says that it is identified.",
    SEGMENT,
    integer("position", "The term's place, from 1."),
    text("term", "What it multiplies. 'x above 30' is the change in x's slope from 30 on."),
    *_estimate("estimate", "In log odds; null where the data cannot fix it.", "std_error"),
)
DEMAND_CURVE = table(
    "demand_curve",
    "Acceptance in bands of price against the market, with nothing else held equal.",
    SEGMENT,
    number("price_ratio", "The band's mean of price over market price."),
    integer("offers", "Its offers."),
    *_estimate("acceptance", "The share accepted.", "std_error"),
    number("fitted", "The share that the model expects."),
)
ELASTICITIES = table(
    "price_elasticities",
    "The response to price in each group, and whether the data identifies it.",
    SEGMENT,
    integer("position", "The group's place, from 1."),
    text("group_name", "The elasticity_by values joined by '/', or 'all'."),
    integer("offers", "Its offers."),
    number("acceptance", "The share accepted."),
    flag("identified", "Whether the data shows what a change of price would do."),
    text("reason", "If not, why not."),
    *_estimate("elasticity", "The % change in volume for 1% more price; null unless identified.", "std_error"),
    *_estimate("apparent_elasticity", "The same figure, identified or not. Do not price on it.", "apparent_std_error"),
    *_estimate("slope", "The change in the log odds of acceptance for each unit of log price."),
    *_estimate("slope_market_held", "Without a test: the slope with the market's price as a further control."),
    *_estimate("slope_no_controls", "Without a test: the slope without the controls."),
    number("lowest_change", "The deepest cut in price that the data covers, as a fraction."),
    number("highest_change", "The largest rise that it covers."),
)
RATE_CHANGES = table(
    "rate_changes",
    "The changes that maximise expected profit on the same offers. 'Before' is at today's rates, without any test.",
    SEGMENT,
    integer("position", "The cell's place, from 1."),
    text("cell", "The `by` values joined by '/', or 'all'."),
    integer("offers", "Its offers."),
    number("change", "As a fraction of the price."),
    text("limited_by", "bound; price_range (the data covers no more); not_identified (left as it is); or null."),
    *(number(f"volume_{when}", f"Expected policies {when} the change.") for when in ("before", "after")),
    *(number(f"profit_{when}", f"Expected profit {when} it.") for when in ("before", "after")),
)
FRONTIER = table(
    "rate_frontier",
    "The most profit at each volume. Errors are those of the demand model; costs are taken as known.",
    SEGMENT,
    integer("position", "The row's place, from 1. The frontier runs from the most profit to the most volume."),
    text("kind", "current (today's rates), chosen (`rate_changes`) or frontier."),
    number("volume", "Expected policies."),
    number("premium", "Expected premium."),
    number("profit", "Expected premium less cost and expenses."),
    *_estimate("volume_change", "Volume less that at today's rates."),
    *_estimate("profit_change", "Profit less that at today's rates."),
)
TABLES = (
    *(PROFILES, TWO_WAY, RANKING, LINEAR_FITS, LINEAR_COEFFICIENTS),
    *(RATING_PLANS, RELATIVITIES, SCORE_FITS, LIFT, IMPORTANCE, SCORES),
    *(DEMAND_FITS, DEMAND_COEFFICIENTS, DEMAND_CURVE, ELASTICITIES, RATE_CHANGES, FRONTIER),
)
