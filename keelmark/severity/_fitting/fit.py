"""Fitting a severity to losses that are truncated, censored, under-reported or pooled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from keelmark.errors import Refusal, UsageError
from keelmark.kernels.blas import one_thread
from keelmark.severity._families.base import Severity
from keelmark.severity._families.by_name import FAMILIES, body_named, make_form
from keelmark.severity._families.parameterisation import FEWEST_LOSSES, NoMaximum, Parameterisation
from keelmark.severity._families.truncated import Truncated, truncated
from keelmark.severity._fitting.goodness import STATISTICS, chi_square_cells, distances, log_tails
from keelmark.severity._fitting.information import Uncertainty, observed_uncertainty
from keelmark.severity._fitting.likelihood import Likelihood
from keelmark.severity._fitting.reporting import ReportingCurve
from keelmark.severity._fitting.sample import RecordingTerms, Sample, Source
from keelmark.severity._fitting.search import OUT_OF_RANGE, highest_peak
from keelmark.severity._numbers import Floats
from keelmark.severity._parametric import family_named

OK = "ok"
# Beyond this, each recorded loss stands for over a hundred that nobody saw.
LARGEST_HIDDEN_SHARE = 0.99


@dataclass(frozen=True, eq=False)
class FitRequest:
    """What a fit was asked to do, so that it can be done again on other losses."""

    sample: Sample
    family: str
    body: str
    splice: float | None
    largest_hidden_share: float


@dataclass(frozen=True)
class SeverityFit:
    """One family's fit, from `fit_severity` or `fit_pooled`.

    Use it only if `status` is "ok"; a figure that does not exist is None. The distances, from `ks` to `chi_square`,
    measure how far z = 1 - S(x) / S(H) is from uniform over the n losses, allowing for any reporting curve. Smaller is
    better, and `p_values` tests them.
    """

    family: str
    """The name of the family that was fitted."""
    status: str
    """Either "ok" or why the fit failed, which begins "too few losses", "boundary", "implausible hidden share" or "no
    convergence".
    """
    losses: int
    """The number of recorded losses, over all sources."""
    losses_at_threshold: int
    """The number of losses equal to their threshold. They count in every figure but `ad`."""
    losses_censored: int = 0
    """The number of losses that reached their limit."""
    severity: Severity | None = None
    """The fitted distribution of losses of all sizes, the unrecorded ones included."""
    note: str = ""
    """Names a parameter that rests at the end of its range, and so has no standard error."""
    log_likelihood: float | None = None
    """The maximum log-likelihood. For a fit that runs to a boundary, the height that it approaches there."""
    aic: float | None = None
    """Akaike's criterion, 2 k - 2 `log_likelihood` for k fitted parameters. Lower is better."""
    bic: float | None = None
    """The Bayesian criterion, k ln n - 2 `log_likelihood`. Lower is better."""
    share_below_threshold: float | None = None
    """The fraction of all losses that lie below the first source's thresholds, before scaling."""
    share_unrecorded: float | None = None
    """The same, with the losses above the threshold that go unreported added."""
    std_errors: dict[str, float] = field(default_factory=dict)
    """The parameters' standard errors by name, from the observed information and any error in the scale factors."""
    ks: float | None = None
    """The Kolmogorov-Smirnov distance, times sqrt(n)."""
    kuiper: float | None = None
    """The Kuiper distance, times sqrt(n)."""
    ad: float | None = None
    """The Anderson-Darling statistic, over the losses strictly above their threshold."""
    cvm: float | None = None
    """The Cramér-von Mises statistic."""
    chi_square: float | None = None
    """Pearson's statistic on about 2 n^0.4 equally likely cells, with at least five losses expected in each."""
    _uncertainty: Uncertainty | None = field(default=None, repr=False, compare=False)
    _problem: FitRequest | None = field(default=None, repr=False, compare=False)
    _above: float = field(default=0.0, repr=False, compare=False)  # where `severity` is truncated

    @property
    def ok(self) -> bool:
        """Whether the status is "ok", so that the fit can be used."""
        return self.status == OK

    def std_error_of(self, figure: Callable[[Severity], float]) -> float:
        """The delta-method standard error of a smooth function of the severity, such as a quantile.

        Args:
            figure: A function from a `Severity` to a number, such as `lambda severity: severity.quantile(0.99)`.

        Raises:
            Refusal: If the fit found no severity.
        """
        return self._settled()[1].std_error_of(lambda severity: figure(truncated(severity, self._above)))

    def recording_probabilities(
        self, severity: Severity | None = None, *, source: int = 0, scaled: bool = True
    ) -> Floats:
        """For each loss of a source, the chance that a loss of any size is recorded on the same terms.

        Args:
            severity: The `Severity` under which to compute the chances. None means the fitted one.
            source: The source's place in the list given to `fit_pooled`, counted from 0.
            scaled: True gives the chance at the firm that had the loss. False gives it for the firm that is modelled,
                were it to record as the source does.

        Returns:
            An array of fractions in the order of the source's losses: S(H), or less with a reporting curve.

        Raises:
            Refusal: If the fit found no severity.
            UsageError: If that source has no loss in the fit.
        """
        problem, _, fitted = self._settled()
        modelled = truncated(severity or fitted, self._above)
        with np.errstate(all="ignore"):
            return np.exp(problem.sample.terms_of(source, scaled=scaled).log_recorded(modelled))

    def _settled(self) -> tuple[FitRequest, Uncertainty, Severity]:
        if self._problem is None or self._uncertainty is None or self.severity is None:
            raise Refusal(f"The {self.family} fit has no standard errors ({self.status}).")
        all_sizes = self.severity.all_sizes if isinstance(self.severity, Truncated) else self.severity
        return self._problem, self._uncertainty, all_sizes


@one_thread()
def fit_severity(
    amounts: ArrayLike,
    family: str,
    *,
    threshold: ArrayLike = 0.0,
    limit: ArrayLike = math.inf,
    reporting: ReportingCurve | Sequence[ReportingCurve | None] | None = None,
    body: str = "lognormal",
    splice: float | None = None,
    largest_hidden_share: float = LARGEST_HIDDEN_SHARE,
) -> SeverityFit:
    """Fit a severity by maximum likelihood to losses that may be truncated, censored or under-reported.

    With thresholds alone it maximises the sum of ln f(x) - ln S(H) over losses x with thresholds H; `fit_pooled` gives
    the whole likelihood. The result describes losses of all sizes, the hidden ones included. Malformed data raises;
    data that does not determine the family gives a status saying why.

    Args:
        amounts: The recorded losses, as one column of positive amounts, none below its threshold.
        family: The name of a family in `FAMILIES`, such as "lognormal" or "gpd".
        threshold: The amount below which losses go unrecorded, once or for each loss. Zero means no threshold.
        limit: The amount at which a loss is censored, once or for each loss. Infinity means no limit.
        reporting: A `ReportingCurve`, or a list with a curve or None for each loss. None means that every loss from its
            threshold up is reported.
        body: The family below the splice, for "spliced" only: "exponential", "lognormal", "gamma", "weibull" or "burr".
        splice: The amount at which "spliced" joins its body to its tail. None puts a tenth of the uncensored losses
            above it, and at least 20.
        largest_hidden_share: The largest fraction of all losses that the fit may take to be unrecorded and still be
            "ok".

    Returns:
        A `SeverityFit`. Check its `status` before using it.

    Raises:
        DataError: If a loss is missing, not positive, below its threshold, without a limit above its threshold, or
            recorded where its reporting curve is 0.
        UsageError: If the family or body is unknown, an argument is out of range, or the columns differ in length.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 3; for
        under-reporting, Guillén et al. (2007), *Using external data in operational risk*.

    Example:
        An exponential's scale is the mean excess over the threshold, here 5, so 1 - exp(-10 / 5) of losses are hidden.

        >>> fit = fit_severity(range(10, 21), "exponential", threshold=10)
        >>> fit.status, round(fit.severity.scale, 6), round(fit.share_below_threshold, 4)
        ('ok', 5.0, 0.8647)
    """
    source = Source(amounts, threshold=threshold, limit=limit, reporting=reporting)
    return fit_pooled([source], family, body=body, splice=splice, largest_hidden_share=largest_hidden_share)


@one_thread()
def fit_pooled(
    sources: Sequence[Source],
    family: str,
    *,
    body: str = "lognormal",
    splice: float | None = None,
    largest_hidden_share: float = LARGEST_HIDDEN_SHARE,
) -> SeverityFit:
    """Fit one severity to several sources, each with its own thresholds, limits, reporting curve and scaling.

    Let u(x) be the chance that a loss is reported, and R(x) the integral of u dF from x up. A loss x with threshold H
    adds ln(u(x) f(x)) - ln R(H) to the log-likelihood, and one censored at L adds ln R(L) - ln R(H).

    Args:
        sources: A list of one or more `Source`. The fit's hidden shares are those on the first one's terms.
        family: The name of a family in `FAMILIES`, such as "lognormal" or "gpd".
        body: The family below the splice, for "spliced" only: "exponential", "lognormal", "gamma", "weibull" or "burr".
        splice: The amount at which "spliced" joins its body to its tail. None puts a tenth of the uncensored losses
            above it, and at least 20.
        largest_hidden_share: The largest fraction of all losses that the fit may take to be unrecorded and still be
            "ok".

    Returns:
        A `SeverityFit` of the losses after scaling. Check its `status` before using it.

    Raises:
        DataError: If a loss is malformed, as for `fit_severity`, or has no positive scale factor.
        UsageError: If there is no source, the family or body is unknown, an argument is out of range, or a source's
            columns differ in length.

    Source:
        Chernobai et al., *Modelling catastrophe claims with left-truncated severity distributions*, section 3; Guillén
        et al. (2007), *Using external data in operational risk*; Selvaggi (2009), *Analysing operational losses in
        insurance*.

    Example:
        The mean excess is 5 in one source and, once doubled, 10 in the other.

        >>> own = Source(range(10, 21), threshold=10)
        >>> external = Source(range(50, 61), threshold=50, scale=2)
        >>> round(fit_pooled([own, external], "exponential").severity.scale, 4)
        7.5
    """
    family_named(family, FAMILIES, "severity")
    body_named(body)
    if splice is not None and not 0 < splice < math.inf:
        raise UsageError(f"The splice must be a positive amount, not {splice}.")
    if not 0 < largest_hidden_share <= 1:
        raise UsageError(f"largest_hidden_share is a fraction above 0 and up to 1, not {largest_hidden_share}.")
    return solve(FitRequest(Sample.pooled(sources), family, body, splice, largest_hidden_share))


def solve(problem: FitRequest) -> SeverityFit:
    sample = problem.sample
    result = partial(
        SeverityFit,
        family=problem.family,
        losses=sample.amounts.size,
        losses_at_threshold=int(np.sum(sample.amounts == sample.terms.thresholds)),
        losses_censored=int(sample.censored.sum()),
        _problem=problem,
    )
    try:
        form, unit = _form_and_unit(problem)
        standard = sample.times(1 / unit)
        likelihood = Likelihood.of(form, standard.amounts, standard.terms)
        peak = highest_peak(likelihood)
        try:
            uncertainty = observed_uncertainty(likelihood, peak, standard, unit)
            severity = form.severity(uncertainty.point, unit)
            errors = {name: uncertainty.std_error_of(partial(_parameter, name)) for name in severity.parameters}
        except (NoMaximum, UsageError) as failure:  # the second from a severity that checks its own parameters
            # Most often the peak is too flat to measure, or too far out, because it hides nearly every loss.
            with np.errstate(all="ignore"):
                terms = standard.terms_of(int(sample.sources.min()), scaled=True)
                _, unrecorded = _hidden_shares(form.at(list(peak.point)), terms)
            why = str(failure) if isinstance(failure, NoMaximum) else OUT_OF_RANGE
            raise NoMaximum(_implausible(unrecorded, problem) or why, peak.height) from None
    except NoMaximum as failure:
        height = None if failure.height is None else _in_money(failure.height, sample)
        return result(status=str(failure), log_likelihood=height)

    below, unrecorded = _hidden_shares(severity, sample.terms_of(int(sample.sources.min()), scaled=False))
    # With no threshold to start from, the single Pareto takes its minimum from the losses.
    fits_minimum = problem.family == "single_pareto" and not sample.terms.thresholds.all()
    parameters = peak.point.size + int(fits_minimum)
    height = _in_money(float(likelihood(list(uncertainty.point[:, None]))[0]), sample)
    tails = log_tails(severity, sample.amounts, sample.terms)
    statistics = distances(tails[None], chi_square_cells(tails.size))[0]
    return result(
        status=_implausible(unrecorded, problem) or OK,
        severity=severity,
        note=peak.note,
        log_likelihood=height,
        aic=2 * parameters - 2 * height,
        bic=math.log(tails.size) * parameters - 2 * height,
        share_below_threshold=below,
        share_unrecorded=unrecorded,
        std_errors={name: error for name, error in errors.items() if error},
        _uncertainty=uncertainty,
        **dict(zip(STATISTICS, statistics.tolist(), strict=True)),
    )


def _implausible(unrecorded: float, problem: FitRequest) -> str:
    if unrecorded <= problem.largest_hidden_share:
        return ""
    share = f"{unrecorded:.2%}" if unrecorded < 0.9999 else "over 99.99%"
    where = "out of the records" if any(problem.sample.terms.curves) else "below the threshold"
    return f"implausible hidden share: the fit puts {share} of all losses {where}"


def _in_money(height: float, sample: Sample) -> float:
    """The whole log-likelihood, from that of the search, whose unit is the geometric mean."""
    log_unit = np.log(sample.amounts).mean()
    return float(height + sample.log_reported().sum() - log_unit * np.sum(~sample.censored))


def _parameter(name: str, severity: Severity) -> float:
    return severity.parameters[name]


def _form_and_unit(problem: FitRequest) -> tuple[Parameterisation, float]:
    sample = problem.sample
    informative = int(np.sum((sample.amounts > sample.terms.thresholds) & ~sample.censored))
    # A few large losses are all that there usually is for a Pareto's one parameter.
    fewest = FEWEST_LOSSES // 2 if problem.family == "single_pareto" else FEWEST_LOSSES
    if informative < fewest:
        within = "between the threshold and the limit" if sample.censored.any() else "above the threshold"
        raise NoMaximum(f"too few losses: {informative} {within}, and a fit needs {fewest}")
    logs = np.log(sample.amounts)
    if np.ptp(logs) < 1e-9:
        raise NoMaximum("boundary: every loss has the same amount")
    # The search sees the same numbers whatever the currency unit.
    unit = math.exp(logs.mean())
    logs = logs - logs.mean()
    shape = {"spread": float(logs.std()), "bottom": float(logs.min()), "top": float(logs.max())}
    form = make_form(problem.family, problem.body, anchor=(problem.splice or 0.0) * (1 / unit), **shape)
    return form.anchored(sample.amounts[~sample.censored] * (1 / unit), sample.terms.thresholds * (1 / unit)), unit


def _hidden_shares(severity: Severity, terms: RecordingTerms) -> tuple[float, float]:
    """Each recorded loss stands for 1 / R(H) losses, of which F(H) are below its threshold."""
    with np.errstate(all="ignore"):
        log_weights = np.minimum(-terms.log_recorded(severity), 600.0)
    weights = np.exp(log_weights)
    below = -np.expm1(severity.log_survival(terms.thresholds))
    total = float(weights.sum())
    # Adding zero turns -0.0 into 0.0.
    return float(np.sum(weights * below)) / total + 0.0, float(np.expm1(log_weights).sum()) / total + 0.0
