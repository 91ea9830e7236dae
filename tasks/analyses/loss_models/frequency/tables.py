"""The tables of a loss model's frequency."""

from warehouse.schema import SEGMENT, day, flag, integer, number, table, text

_FAMILY = text("family", "The frequency family.")

FREQUENCY_FITS = table(
    "frequency_fits",
    "The yearly frequency that goes with the selected severity.",
    SEGMENT,
    _FAMILY,
    day("observed_from", "The first day of the observation window."),
    day("observed_to", "Its last day."),
    integer("losses", "Losses recorded in it at or above their threshold."),
    number("observed_rate", "Those losses, a year; for a scaled source, the number predicted for the target firm."),
    number("rate", "Losses of all sizes, a year; or from the threshold up, if only those are modelled."),
    number("std_error", "The standard error of rate; null where it is stated."),
    number("variance", "The variance of a year's number of losses."),
    text("basis", "Where the rate comes from: level, trend, predicted or stated."),
    day("projected_from", "The first day of the year that the frequency is for."),
    text("selection", "Why the severity was selected."),
)
FREQUENCY_FAMILIES = table(
    "frequency_families",
    "Each frequency family fitted to the recorded counts by calendar year.",
    SEGMENT,
    _FAMILY,
    text("status", "ok, or why the fit cannot be used."),
    flag("selected", "Whether this family is the one simulated."),
    number("variance", "The variance of a year's number of losses of all sizes."),
    number("log_likelihood", "Null for the seasonal Poisson, which yearly counts cannot tell from the plain one."),
    number("aic", "Akaike's information criterion; lower is better."),
)
FREQUENCY_PARAMETERS = table(
    "frequency_parameters",
    "The parameters of each fitted or stated frequency, for losses of all sizes.",
    SEGMENT,
    _FAMILY,
    text("parameter", "The parameter's name."),
    number("estimate", "Its value."),
    number("std_error", "Its standard error; null where it is stated, and for the mean of a family not selected."),
)
FREQUENCY_TESTS = table(
    "frequency_tests",
    "How the counts depart from a steady Poisson process. A test that the window is too short for has no row.",
    SEGMENT,
    text("test", "trend, season or over_dispersion."),
    number(
        "estimate",
        "The yearly growth, the season's amplitude, or the standard deviation of a year's rate over its mean.",
    ),
    number("std_error", "Its standard error."),
    number("p_value", "The p-value of there being no such departure."),
    flag("modelled", "Whether the simulated frequency allows for it."),
)
YEARLY_COUNTS = table(
    "yearly_counts",
    "The losses of each calendar year in the observation window, the years with none included.",
    SEGMENT,
    day("first_day", "The year's first day within the window."),
    number("years", "How much of the year lies within the window."),
    integer("recorded", "Losses recorded."),
    number("expected", "The number of them that the fitted frequency expects."),
    number("all_sizes", "The recorded losses with those they stand for, below the threshold or unreported."),
)
PERIODOGRAMS = table(
    "count_periodograms",
    "The periodogram of the monthly counts, less their trend. A season shows as a peak at one cycle a year.",
    SEGMENT,
    number("cycles_a_year", "The frequency of the cycle."),
    number("power", "Its strength, scaled to average 1."),
)
TABLES = (FREQUENCY_FITS, FREQUENCY_FAMILIES, FREQUENCY_PARAMETERS, FREQUENCY_TESTS, YEARLY_COUNTS, PERIODOGRAMS)
