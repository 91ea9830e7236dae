"""The views that a reserving analysis publishes."""

from warehouse.schema import SEGMENT, day, flag, integer, number, table, text

METHOD = text("method", "The reserving method.")
ORIGIN = text("origin", "The origin period. A fiscal year or a half-year goes by its first month.")
ORIGIN_OR_TOTAL = text("origin", "The origin period; null for the total.")
AGE = integer("age", "Months from the start of the origin period.")
UNEXPIRED = number(
    "unexpired", "The expected losses of a part-run origin that have yet to occur. No other figure has them."
)

TRIANGLES = table(
    "triangles",
    "The cumulative triangles of every measure, a row per cell.",
    SEGMENT,
    text("measure", "What the cell holds."),
    ORIGIN,
    AGE,
    day("valuation", "The date of the cell's diagonal."),
    number("value", "The amount or count; null where it is unknown."),
)
ORIGIN_EXPOSURES = table(
    "origin_exposures",
    "Premium and exposure by origin.",
    SEGMENT,
    text("measure", "The column that it comes from."),
    ORIGIN,
    number("value", "For the origin's whole period, grossed up if it is still running; null where it is unknown."),
)
LINK_RATIOS = table(
    "link_ratios",
    "The projected measure's amount at each age over the one before.",
    SEGMENT,
    ORIGIN,
    integer("age", "The age that the ratio starts from."),
    number("ratio", "The link ratio."),
    flag("used", "Whether it is in the average."),
)
DEVELOPMENT_FACTORS = table(
    "development_factors",
    "The chain ladder's pattern. The factor at the last age is the tail.",
    SEGMENT,
    integer("age", "The age that the factor starts from."),
    integer("ratios", "How many link ratios were averaged."),
    number("average", "Their average."),
    number("factor", "The factor used: the average, or one that was selected."),
    number("std_error", "Its standard error in Mack's model; null where that cannot be estimated."),
    number("to_ultimate", "The product of this and all later factors."),
)
RESERVES = table(
    "reserves",
    "Reserves by origin and in total.",
    SEGMENT,
    METHOD,
    ORIGIN_OR_TOTAL,
    number("latest", "The measure's latest known amount."),
    number("ultimate", "The projected ultimate of the losses that have occurred."),
    number("reserve", "ultimate less latest. On an incurred triangle it excludes case reserves."),
    number(
        "std_error",
        "The standard error of prediction: over one year for merz_wuthrich and bootstrap_one_year, and otherwise to "
        "ultimate; null where the method has none.",
    ),
    number("process_error", "The part of Mack's standard error that comes from chance."),
    number("parameter_error", "The part that comes from estimating the factors. The squares add up."),
    number("simulation_error", "The Monte Carlo standard error of a simulated reserve."),
    integer("negative_replicates", "On a bootstrap's total: how many replicates are below zero. They are kept."),
    number("prior", "The expected ultimate from premium or exposure, where the method has one."),
    number("weight", "The method's weight in the selected ultimate."),
    UNEXPIRED,
)

RESERVE_SUMMARY = table(
    "reserve_summary",
    "The lead method's position by origin, the same whether paid or incurred was projected. It has no total row.",
    SEGMENT,
    METHOD,
    ORIGIN,
    number("paid", "Paid to date; null where the data has none."),
    number("case_reserve", "Incurred less paid; null where the data lacks either."),
    number("ibnr", "ultimate less incurred; null where the data has no incurred."),
    number("ultimate", "Of the losses that have occurred."),
    number("unpaid", "ultimate less paid: the case reserves and the IBNR together."),
    number("premium", "For the part of the period that has run; null where there is none."),
    number("loss_ratio", "ultimate over premium."),
    number("occurred", "The share of the origin's losses that has occurred."),
    UNEXPIRED,
    text("currency", "That of the segment's amounts, where it is known."),
)
RESERVE_QUANTILES = table(
    "reserve_quantiles",
    "Quantiles of the total reserve.",
    SEGMENT,
    METHOD,
    number("level", "The probability that the reserve needed is no greater."),
    number("reserve", "The quantile."),
    number("std_error", "Its Monte Carlo standard error, where it is simulated."),
)
ASSUMPTION_TESTS = table(
    "assumption_tests",
    "Mack's tests of the chain ladder's assumptions.",
    SEGMENT,
    text("test", "factor_correlation or calendar_effect."),
    text("status", "ok, or why the test cannot be made."),
    number("statistic", "The weighted rank correlation, or the sum over diagonals of the smaller count."),
    number("expected", "Its mean if the assumption holds."),
    number("std_error", "Its standard error if the assumption holds."),
    number("p_value", "Two-sided, by the normal approximation."),
    flag("rejected", "By Mack's rule: a p-value below 0.5 for the correlation, and below 0.05 for the calendar."),
)
RETROSPECTIVE_FITS = table(
    "retrospective_fits",
    "The regression of each origin's retrospective ultimates on age.",
    SEGMENT,
    ORIGIN_OR_TOTAL,
    number("fitted", "The fitted ultimate at the latest age; null with fewer than three points."),
    number("slope", "Its change per year of age."),
    number("std_error", "Of the slope."),
    number("p_value", "Of the slope, two-sided."),
    integer("sign", "1 or -1 for a significant slope, and else 0. The total is the net bias statistic."),
)
RESERVE_CASH_FLOWS = table(
    "reserve_cash_flows",
    "The expected payments of the lead method's unpaid amount.",
    SEGMENT,
    METHOD,
    integer("year", "1 for the twelve months after the valuation."),
    day("year_end", "When that year ends."),
    number("payment", "The expected payments in it."),
    number("present_value", "The same, discounted to the valuation."),
)
DISCOUNTED_RESERVES = table(
    "discounted_reserves",
    "The lead method's unpaid amount, before and after discounting.",
    SEGMENT,
    METHOD,
    ORIGIN_OR_TOTAL,
    number("unpaid", "ultimate less paid, and so with case reserves."),
    number("present_value", "The same, discounted to the valuation."),
)
ACTUAL_AGAINST_EXPECTED = table(
    "actual_against_expected",
    "Movement since the previous valuation, against what the same assumptions expected on the data of that date. "
    "It is for whole periods, the unexpired part included.",
    SEGMENT,
    METHOD,
    day("since", "The previous valuation."),
    text("origin", "An origin that the previous valuation had; null for their total."),
    number("expected", "The movement expected."),
    number("actual", "The movement seen."),
    number("difference", "actual less expected."),
    number("ultimate_before", "The ultimate on the earlier data."),
    number("ultimate_now", "The ultimate now."),
    number("ultimate_change", "The change between them."),
)
BACKTESTS = table(
    "backtests",
    "Each method on the data of a past date, against the total movement that followed.",
    SEGMENT,
    METHOD,
    day("cut_date", "The date at which the data was cut."),
    number("latest", "The total known then."),
    number("predicted", "The movement predicted, for each origin up to the last age that can be compared."),
    number("actual", "The movement seen."),
    number("rmse", "The root mean square error by origin."),
    number("std_error", "Of the prediction, where the method has one."),
    number("low", "The 5th percentile."),
    number("high", "The 95th percentile."),
    number("percentile", "The probability that the method gave to an outcome below the actual."),
    number("interval_score", "high less low, plus 20 times any miss. Lower is better."),
)
BACKTEST_SUMMARY = table(
    "backtest_summary",
    "The back-tests by method, without the outcomes that were certain and came true.",
    METHOD,
    integer("tests", "How many there are."),
    number("bias", "predicted less actual, over them all."),
    number("inside", "The share of outcomes inside the 90% range."),
    number("below", "The share below it."),
    number("above", "The share above it."),
    number("coverage_error", "The standard error of inside, if the tests were independent."),
    number("relative_score", "The mean of the interval score over the amount reached."),
    number("ks", "The greatest distance of the p-p plot from the diagonal."),
)
RESERVE_EXPERIMENTS = table(
    "reserve_experiments",
    "Each method's error with less history, or with errors put into the data.",
    SEGMENT,
    text("scenario", "The change made to the data; all_data for none."),
    METHOD,
    integer("origins", "How many origins are compared."),
    number("bias", "The total estimate less the truth."),
    number("rmse", "The root mean square error by origin."),
    text("refusal", "Why there is no figure."),
)

TABLES = (
    TRIANGLES,
    ORIGIN_EXPOSURES,
    LINK_RATIOS,
    DEVELOPMENT_FACTORS,
    RESERVES,
    RESERVE_SUMMARY,
    RESERVE_QUANTILES,
    ASSUMPTION_TESTS,
    RETROSPECTIVE_FITS,
    RESERVE_CASH_FLOWS,
    DISCOUNTED_RESERVES,
    ACTUAL_AGAINST_EXPECTED,
    BACKTESTS,
    BACKTEST_SUMMARY,
    RESERVE_EXPERIMENTS,
)
