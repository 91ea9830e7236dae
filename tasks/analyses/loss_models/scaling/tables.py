"""The tables of a source that is scaled to a target firm."""

from warehouse.schema import FILE, ROW_NUMBER, SEGMENT, flag, integer, number, table, text

_SOURCE = text("source", "The source that was scaled.")
_REGRESSION = (
    SEGMENT,
    _SOURCE,
    text("response", "loss, for the logarithm of a loss; or count, for a firm's number of losses in a year."),
    text(
        "model",
        "For a loss: truncated, ols, net (ols on losses less recoveries) or quantile with its level. For a count: "
        "poisson or negative_binomial on the recorded counts, and corrected, for losses of all sizes.",
    ),
)

SCALING_REGRESSIONS = table(
    "scaling_regressions",
    "Each regression of losses, or of their number, on the firms' sizes and features.",
    *_REGRESSION,
    text("status", "ok, or why the regression cannot be used."),
    flag("selected", "Whether it gives the scale factors, or the predicted count."),
    integer("observations", "Losses, or firm-years."),
    text("errors", "by_firm if the standard errors allow for what a firm's rows share, else by_row."),
    number("r_squared", "The share of variation explained; for a quantile, the pseudo R-squared."),
    number("sigma", "The standard deviation of the error in the log loss."),
    number("hidden_share", "The share of losses that the truncated regression takes to be unrecorded."),
    number("shape", "The negative binomial's shape."),
    number("shape_std_error", "Its standard error."),
    number("log_likelihood", "Of the counts."),
    number("over_dispersion_p", "The p-value of the Poisson against the negative binomial."),
)
SCALING_COEFFICIENTS = table(
    "scaling_coefficients",
    "The coefficients of each scaling regression.",
    *_REGRESSION,
    text("term", "constant; ln and a size; a feature or control; or one of their values."),
    number("estimate", "The coefficient."),
    number("std_error", "Its robust standard error."),
    number("p_value", "The p-value of its being zero."),
)
SCALING_TARGETS = table(
    "scaling_targets",
    "The target firm's size and features, beside those of the firms whose losses were scaled.",
    SEGMENT,
    _SOURCE,
    text("column_name", "A column in size or features."),
    number("value", "The target's value, if it is a number."),
    text("label", "The target's value, if it is text."),
    number("smallest", "The smallest value among the losses."),
    number("largest", "The largest."),
)
SCALED_LOSSES = table(
    "scaled_losses",
    "Each external loss, and what it would have been at the target firm.",
    SEGMENT,
    _SOURCE,
    FILE,
    ROW_NUMBER,
    text("firm", "The firm that suffered it."),
    number("size", "That firm's size at the time, by the first column in size."),
    number("amount", "The loss, in the model's money."),
    number("factor", "What the loss and its threshold are multiplied by."),
    number("std_error", "The standard error of the factor."),
    number("scaled_amount", "The loss times the factor."),
)
PREDICTED_COUNTS = table(
    "predicted_counts",
    "The target firm's yearly number of losses that the source would record.",
    SEGMENT,
    _SOURCE,
    text("family", "poisson or negative_binomial."),
    number("rate", "The expected number."),
    number("std_error", "Its standard error."),
    number("variance", "The variance of a year's number."),
    integer("own_losses", "The target firm's own losses in the source; null if it is not among the firms."),
    number("own_expected", "The number of them that the regression expects."),
)
COUNT_PROBABILITIES = table(
    "count_probabilities",
    "How often a year has at least so many recorded losses: among the source's firms, and for the target.",
    SEGMENT,
    _SOURCE,
    integer("losses", "The number of losses."),
    number("observed", "The share of firm-years with at least that many."),
    number("poisson", "That share by the Poisson regression."),
    number("negative_binomial", "That share by the negative binomial regression."),
    number("target", "The probability predicted for the target firm."),
)
TABLES = (
    SCALING_REGRESSIONS,
    SCALING_COEFFICIENTS,
    SCALING_TARGETS,
    SCALED_LOSSES,
    PREDICTED_COUNTS,
    COUNT_PROBABILITIES,
)
