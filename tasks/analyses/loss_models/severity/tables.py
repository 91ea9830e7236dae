"""The tables of a loss model's severity."""

from warehouse.schema import FILE, ROW_NUMBER, SEGMENT, day, flag, integer, number, table, text

STATISTICS = {
    "ks": "Kolmogorov-Smirnov",
    "kuiper": "Kuiper",
    "ad": "Anderson-Darling",
    "cvm": "Cramér-von Mises",
    "chi_square": "chi-square",
}
_FAMILY = text("family", "The severity family.")
_SOURCE = text("source", "The source's name, which is its dataset's by default.")
_BASIS = text(
    "basis",
    "corrected: the model's own fit. naive: thresholds and under-reporting ignored. without_reporting: thresholds "
    "alone allowed for. trimmed: the largest losses left out. first_source: no further source.",
)
_FIT = (
    _FAMILY,
    text("status", "ok, or what is wrong. With an implausible hidden share, it can serve from the threshold up."),
    integer("losses", "The losses fitted to."),
    integer("losses_censored", "Those of them that reached their limit."),
    number(
        "log_likelihood", "The highest log-likelihood, given that each loss was recorded; at a boundary, its limit."
    ),
    number("aic", "Akaike's information criterion; lower is better."),
    number("bic", "The Bayesian information criterion; lower is better."),
    number("share_below_threshold", "The share of all losses that the fit puts below the first source's threshold."),
    number("share_unrecorded", "That share, with the losses above the threshold that go unreported."),
    *(number(name, f"The {title} statistic for truncated data.") for name, title in STATISTICS.items()),
)
FIT_FIGURES = tuple(column.name for column in _FIT)
_PARAMETER = (
    text("parameter", "The parameter's name."),
    number("estimate", "Its value."),
    number("std_error", "Its standard error; null where it is stated, fixed or at the end of its range."),
)

SEVERITY_FITS = table(
    "severity_fits",
    "Each severity family fitted to the recorded losses.",
    SEGMENT,
    *_FIT,
    flag("selected", "Whether this fit is the one simulated."),
    integer("rank", "Its place by select_by; null where it failed, or is set aside for an infinite mean."),
    flag(
        "acceptable", "Whether it has a rank, and either an AIC within 10 of the best such or an ad_p of 0.05 or more."
    ),
    flag("finite_mean", "Whether its mean is finite before any cap."),
    text("note", "Names a parameter that rests at the end of its range."),
    number("share_unrecorded_std_error", "The standard error of share_unrecorded."),
    *(
        number(f"{name}_p", f"The bootstrap p-value of {title}; null where the fit failed.")
        for name, title in STATISTICS.items()
    ),
    *(number(f"{name}_p_std_error", f"The Monte Carlo standard error of {name}_p.") for name in STATISTICS),
    integer("replicates", "The bootstrap samples behind the p-values."),
)
SEVERITY_PARAMETERS = table(
    "severity_parameters", "The parameters of each fitted or stated severity.", SEGMENT, _FAMILY, *_PARAMETER
)
COMPANION_FITS = table(
    "companion_fits",
    "The fits shown beside the corrected ones: each family's naive fit, and the selected family's variants.",
    SEGMENT,
    _BASIS,
    *_FIT,
)
COMPANION_PARAMETERS = table(
    "companion_parameters", "The parameters of each companion fit.", SEGMENT, _BASIS, _FAMILY, *_PARAMETER
)
FORECAST_TESTS = table(
    "forecast_tests",
    "How well each family, refitted to a rolling window, predicts the losses of the period after it.",
    SEGMENT,
    _FAMILY,
    integer("periods", "The periods forecast."),
    integer("months", "The length of each."),
    integer("window_periods", "The earlier periods that each forecast is fitted to."),
    integer("simulations", "Simulated totals for each period."),
    number("log_score", "The mean log-likelihood of a loss that the fit had not seen; higher is better."),
    number("log_score_std_error", "Its standard error. Differences between families are far better known."),
    number("coverage", "The share of periods whose total fell within the 95% range."),
    number("mean_absolute_error", "Of a simulated total against the actual; infinite where the mean is."),
    number("root_mean_squared_error", "Of a simulated total against the actual one; infinite where the variance is."),
)
SEVERITY_FORECASTS = table(
    "severity_forecasts",
    "Each period's total of recorded losses, against its forecast given their number.",
    SEGMENT,
    _FAMILY,
    day("first_day", "The period's first day."),
    integer("losses", "The losses recorded in it."),
    number("actual", "Their total."),
    number("low", "The 2.5th percentile of the forecast total."),
    number("median", "Its median."),
    number("high", "Its 97.5th percentile."),
    number("percentile", "The share of simulated totals below the actual one."),
    number("log_score", "The log-likelihood of the period's losses."),
)
SEVERITY_DIAGNOSTICS = table(
    "severity_diagnostics",
    "The points of the survival, Q-Q and mean-excess plots: some recorded losses against each sound fit.",
    SEGMENT,
    _FAMILY,
    number("amount", "A recorded loss, restated and scaled."),
    number("share_above", "The share of recorded losses above it, counting it as a half."),
    number("fitted_share_above", "That share by the fit."),
    number("fitted_amount", "The amount that the fit gives share_above."),
    number("mean_excess", "The mean by which larger recorded losses exceed it; null where there are under five."),
    number("fitted_mean_excess", "That mean by the fit."),
)
REPORTING_CURVES = table(
    "reporting_curves",
    "The chance that a loss is reported, at the experts' points and between them.",
    _SOURCE,
    text("category", "Null where one curve serves every loss."),
    number("amount", "The loss, in the model's money."),
    number("probability", "The chance that it is reported."),
    flag("stated", "Whether this is one of the experts' points."),
)
FITTED_LOSSES = table(
    "fitted_losses",
    "The losses that each model was fitted to, restated and scaled.",
    SEGMENT,
    _SOURCE,
    FILE,
    ROW_NUMBER,
    day("date", "When the loss occurred."),
    number("amount", "The loss, or its limit if it reached that."),
    number("threshold", "The amount below which it would not have been recorded."),
    flag("censored", "Whether it reached its limit."),
    number("price_factor", "What inflation multiplied it by."),
    number("scale_factor", "What scaling multiplied it by."),
)
MODEL_COMPARISONS = table(
    "model_comparisons",
    "The gross annual loss under each sound family and each companion fit, by FFT.",
    SEGMENT,
    _FAMILY,
    _BASIS,
    flag("selected", "Whether this is the selected family."),
    flag("acceptable", "As in severity_fits."),
    number("rate", "Losses of all sizes a year, on this basis."),
    number("mean", "The expected annual loss; it may be infinite."),
    number("level", "The highest of the model's levels."),
    number("var", "The annual VaR at that level; null where no grid gives it."),
    number("var_error", "The grid's error in it. The error of the parameters is not included."),
)
TABLES = (
    SEVERITY_FITS,
    SEVERITY_PARAMETERS,
    COMPANION_FITS,
    COMPANION_PARAMETERS,
    FORECAST_TESTS,
    SEVERITY_FORECASTS,
    SEVERITY_DIAGNOSTICS,
    REPORTING_CURVES,
    FITTED_LOSSES,
    MODEL_COMPARISONS,
)
