"""The step that fits, or takes as stated, each segment's severity and frequency."""

import keelmark as km
from tasks.job import Job
from tasks.loss_models.losses import Losses, losses_by_segment, observation_window
from tasks.loss_models.model import Model, keep_model
from tasks.loss_models.settings import LossModelSettings, Stated
from warehouse.schema import SEGMENT, day, flag, integer, number, table, text

STATISTICS = {
    "ks": "Kolmogorov-Smirnov",
    "kuiper": "Kuiper",
    "ad": "Anderson-Darling",
    "cvm": "Cramer-von Mises",
}
FAMILY = text("family", "The severity family.")

SEVERITY_FITS = table(
    "severity_fits",
    "Each severity family fitted to the losses above the threshold.",
    SEGMENT,
    FAMILY,
    text("status", "ok, or why the fit cannot be used."),
    flag("selected", "Whether this fit is the one simulated."),
    number("log_likelihood", "The maximised log-likelihood, given that each loss reached its threshold."),
    number("aic", "Akaike's information criterion; lower is better."),
    number("share_below_threshold", "The share of all losses that the fit puts below the threshold."),
    *(number(name, f"The {title} statistic for truncated data.") for name, title in STATISTICS.items()),
    *(number(f"{name}_p", f"The p-value of {title}; null where not computed.") for name, title in STATISTICS.items()),
)
SEVERITY_PARAMETERS = table(
    "severity_parameters",
    "The parameters of each fitted or stated severity.",
    SEGMENT,
    FAMILY,
    text("parameter", "The parameter's name."),
    number("estimate", "Its value."),
    number("std_error", "Its standard error; null where it is stated or the fit failed."),
)
FREQUENCY_FITS = table(
    "frequency_fits",
    "The yearly frequency that goes with the selected severity.",
    SEGMENT,
    text("family", "The frequency family."),
    day("observed_from", "The first day of the observation window."),
    day("observed_to", "Its last day."),
    integer("losses", "Losses recorded in it at or above their threshold."),
    number("observed_rate", "Those losses, a year."),
    number("rate", "Losses of all sizes, a year."),
    number("std_error", "The standard error of rate; null where it is stated."),
    text("selection", "Why the severity was selected."),
)
FITTED_LOSSES = table(
    "fitted_losses",
    "The losses that each model was fitted to.",
    SEGMENT,
    number("amount", "The loss."),
    number("threshold", "The amount below which it would not have been recorded."),
)
TABLES = (SEVERITY_FITS, SEVERITY_PARAMETERS, FREQUENCY_FITS, FITTED_LOSSES)


def fit(job: Job[LossModelSettings]) -> None:
    settings = job.settings
    if settings.severity and settings.frequency:
        _take_as_stated(job, settings.frequency, settings.severity)
        return
    (dataset,) = job.datasets.values()
    window = observation_window(job, dataset)
    for losses in losses_by_segment(job, dataset, window):
        with job.refusing(losses.segment):
            _fit_segment(job, losses, window)


def _fit_segment(job: Job[LossModelSettings], losses: Losses, window: "km.frequency.Window") -> None:
    if losses.without_threshold:
        raise km.Refusal(f"{losses.without_threshold:,} losses have no threshold. Fill the column, or set threshold.")
    segment, families = losses.segment, dict.fromkeys(job.settings.families)
    fits = [km.severity.fit_severity(losses.amounts, family, threshold=losses.thresholds) for family in families]
    selection = None
    try:
        selection = km.severity.select_fit(fits)
    finally:  # the fits say why none could be selected
        for each in fits:
            _store_fit(job, segment, each, selected=selection is not None and each is selection.fit)
    counted = km.frequency.fit_frequency(selection.fit, thresholds=losses.thresholds, years=window.years)
    row = {
        "family": counted.frequency.family,
        "observed_from": window.first_day,
        "observed_to": window.last_day,
        "losses": len(losses.amounts),
        "observed_rate": counted.observed_rate,
        "rate": counted.rate,
        "std_error": counted.std_error,
        "selection": selection.reason,
    }
    job.out.add(FREQUENCY_FITS, [row], segment=segment)
    pairs = zip(losses.amounts.tolist(), losses.thresholds.tolist(), strict=True)
    job.out.add(FITTED_LOSSES, ({"amount": amount, "threshold": floor} for amount, floor in pairs), segment=segment)
    ignored = km.severity.naive_fit(selection.fit).severity
    naive = ignored and Model(segment, counted.frequency.scaled(counted.observed_rate / counted.rate), ignored)
    errors = {**km.severity.ParameterDraws.of(selection.fit).describe(), "count_error": len(losses.amounts) ** -0.5}
    keep_model(job, Model(segment, counted.frequency, selection.severity, naive, errors))


def _store_fit(
    job: Job[LossModelSettings], segment: str | None, fit: "km.severity.SeverityFit", *, selected: bool
) -> None:
    names = ("family", "status", "log_likelihood", "aic", "share_below_threshold", *STATISTICS)
    job.out.add(SEVERITY_FITS, [{name: getattr(fit, name) for name in names}], segment=segment, selected=selected)
    if fit.severity:
        _store_parameters(job, segment, fit.severity, fit.std_errors)


def _store_parameters(
    job: Job[LossModelSettings],
    segment: str | None,
    severity: "km.severity.Severity",
    errors: dict[str, float],
) -> None:
    rows = (
        {"parameter": name, "estimate": value, "std_error": errors.get(name)}
        for name, value in severity.parameters.items()
    )
    job.out.add(SEVERITY_PARAMETERS, rows, segment=segment, family=severity.family)


def _take_as_stated(job: Job[LossModelSettings], frequency: Stated, severity: Stated) -> None:
    model = Model(
        None,
        km.frequency.make_frequency(frequency.family, **frequency.parameters),
        km.severity.make_severity(severity.family, **severity.parameters),
    )
    job.set_money(job.settings)
    _store_parameters(job, None, model.severity, {})
    job.out.add(FREQUENCY_FITS, [{"family": frequency.family, "rate": model.frequency.mean(), "selection": "Stated."}])
    keep_model(job, model)
