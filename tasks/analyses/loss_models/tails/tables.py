"""The tables that show how far a loss model's tail can be trusted."""

from warehouse.schema import SEGMENT, day, flag, integer, number, table, text

_MEASURE = text("measure", "total, count or largest, of the first source's recorded losses, restated and scaled.")
_LEVEL = number("level", "The highest of the model's levels.")
_VAR_ERROR = number("var_error", "The grid's error in var. The error of the parameters is not included.")

ANNUAL_LOSS_PARTS = table(
    "annual_loss_parts",
    "The recorded part of the gross annual loss beside the extrapolated whole, by FFT, where the two differ.",
    SEGMENT,
    text(
        "part",
        "recorded: the losses from the lowest threshold up. all: of all sizes, if the fit can give them. reported: "
        "without those that a reporting curve or a higher threshold hides, if there are any.",
    ),
    flag("modelled", "Whether this is the part that annual_losses, ruin and capital have."),
    number("above", "The smallest loss in this part; null for reported."),
    number("rate", "Its losses a year."),
    number("mean", "Its expected annual loss; it may be infinite."),
    _LEVEL,
    number("var", "Its annual VaR at that level; null for reported, or where no grid gives it."),
    _VAR_ERROR,
)
LOSS_HISTORY = table(
    "loss_history",
    "Each past year against the selected model, as that year would have recorded it.",
    SEGMENT,
    day("first_day", "The year's first day within the observation window."),
    number("years", "Its length, which is below 1 where the window cuts it."),
    _MEASURE,
    number("actual", "What was recorded."),
    number("mean", "The model's mean; null for the largest loss."),
    number("low", "The model's 2.5th percentile."),
    number("median", "Its median."),
    number("high", "Its 97.5th percentile."),
    number("chance_as_low", "The model's chance of a figure no higher than the actual one."),
    number("chance_as_high", "Its chance of a figure no lower."),
)
LOSS_HISTORY_TESTS = table(
    "loss_history_tests",
    "Tests of the selected model against all the years of loss_history.",
    SEGMENT,
    _MEASURE,
    text(
        "test",
        "worst_year: the year that is highest in its distribution. years_outside: the number of years outside their "
        "95% range. whole_period: all the years together, given their number of losses, on either side.",
    ),
    day("first_day", "Of the worst year; otherwise null."),
    number("actual", "That year's figure, the number of years, or the whole period's figure."),
    number("expected", "The model's median of the same; for the number of years, 5% of them."),
    number("p_value", "The model's chance of a result as extreme. It tends to be high, as the model was fitted here."),
    flag("implausible", "Whether p_value is below 0.005."),
)
TAIL_SENSITIVITY = table(
    "tail_sensitivity",
    "The gross annual VaR under each family that fits, and with the family chosen again at higher thresholds, by FFT.",
    SEGMENT,
    text("varies", "family or threshold; nothing for the model itself."),
    text("family", "The severity family; null where none can be used at that threshold."),
    number("threshold", "The amount from which it is fitted. The model's own losses below it are kept."),
    integer("losses", "The losses that it is fitted to."),
    _LEVEL,
    number("var", "The annual VaR at that level, of the same sizes of loss as annual_losses."),
    _VAR_ERROR,
    text("note", "Why there is no var, or that the mean is infinite."),
)
TABLES = (ANNUAL_LOSS_PARTS, LOSS_HISTORY, LOSS_HISTORY_TESTS, TAIL_SENSITIVITY)
