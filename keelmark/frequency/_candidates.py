"""Every frequency family fitted to the same yearly counts, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from keelmark.errors import Refusal, UsageError
from keelmark.frequency._arrivals import Floats
from keelmark.frequency._base import Frequency
from keelmark.frequency._binomial import Binomial
from keelmark.frequency._dispersion import boundary_p_value, fit_shape, fit_trials, poisson_log_likelihood
from keelmark.frequency._negative_binomial import NegativeBinomial
from keelmark.frequency._poisson import Poisson, SeasonalPoisson
from keelmark.frequency._season import FEWEST_YEARS, Season

OK = "ok"
CHOOSING_LEVEL = 0.05
_FEWEST_COUNTS = 3
_TOO_FEW = f"too few years: a variance needs {_FEWEST_COUNTS}, and one more with a trend"


@dataclass(frozen=True)
class Candidate:
    """One frequency family's fit within a `CountFit`. A figure that does not exist is None."""

    family: str
    """The name of the family."""
    status: str
    """Either "ok" or why the family could not be fitted."""
    frequency: Frequency | None = None
    """The fitted `Frequency` of losses of all sizes in the projected year."""
    log_likelihood: float | None = None
    """The log-likelihood of the recorded counts by year. The seasonal Poisson has none, since yearly counts cannot tell
    it from the plain one.
    """
    aic: float | None = None
    """Akaike's criterion from that likelihood, counting any trend as a parameter. Lower is better."""
    std_errors: dict[str, float | None] = field(default_factory=dict)
    """The standard errors, by name, of the estimated parameters other than the rate."""


def yearly_candidates(
    counts: Floats, means: Floats, rate: float, *, trials: int | None, trended: bool
) -> tuple[Candidate, ...]:
    """Thinning leaves the shape and the number of trials as they are, so the recorded counts can give them."""
    slopes = 1 if trended else 0

    def require_years() -> None:
        if len(counts) < _FEWEST_COUNTS + slopes:
            raise Refusal(_TOO_FEW)

    def fitted(frequency: Frequency, log_likelihood: float, **errors: float | None) -> Candidate:
        aic = 2 * (1 + slopes + len(errors) - log_likelihood)
        return Candidate(frequency.family, OK, frequency, log_likelihood, aic, errors)

    def negative_binomial() -> Candidate:
        require_years()
        shape = fit_shape(counts, means)
        return fitted(NegativeBinomial(rate, shape.value), shape.log_likelihood, shape=shape.std_error)

    def binomial() -> Candidate:
        if trials is None:
            require_years()
        found = fit_trials(counts, means, stated=trials, fewest=rate)
        errors = {"trials": found.std_error} if trials is None else {}
        return fitted(Binomial(found.value, rate / found.value), found.log_likelihood, **errors)

    return (
        fitted(Poisson(rate), poisson_log_likelihood(counts, means)),
        _attempt(NegativeBinomial.family, negative_binomial),
        _attempt(Binomial.family, binomial),
    )


def seasonal_candidate(season: Season | None, rate: float, start: float) -> Candidate:
    """`start` is when the projected year begins, in calendar years."""
    if season is None:
        status = f"no season to be seen: it needs {FEWEST_YEARS} years of losses dated by quarter or more finely"
        return Candidate(SeasonalPoisson.family, status)
    errors: dict[str, float | None] = {"amplitude": season.amplitude_std_error, "peak": season.peak_std_error}
    frequency = SeasonalPoisson(rate, season.amplitude, (season.peak - start % 1) % 1)
    return Candidate(frequency.family, OK, frequency, std_errors=errors)


def over_dispersion_p_value(candidates: tuple[Candidate, ...]) -> float | None:
    poisson, wider, *_ = candidates
    if wider.log_likelihood is None or poisson.log_likelihood is None:
        return None if wider.status == _TOO_FEW else 1.0
    return boundary_p_value(wider.log_likelihood - poisson.log_likelihood)


def choose(candidates: tuple[Candidate, ...], family: str, season: Season | None) -> Frequency:
    """The automatic choice leaves the Poisson only for a family that a test prefers, the wider one first."""
    by_family = {candidate.family: candidate for candidate in candidates}
    if family == "auto":
        dispersion = over_dispersion_p_value(candidates)
        if dispersion is not None and dispersion < CHOOSING_LEVEL:
            family = NegativeBinomial.family
        else:
            family = SeasonalPoisson.family if season and season.p_value < CHOOSING_LEVEL else Poisson.family
    if family not in by_family:
        raise UsageError(f"There is no frequency family {family!r}. Choose from auto, {', '.join(by_family)}.")
    frequency = by_family[family].frequency
    if frequency is None:
        raise Refusal(f"The {family} frequency cannot be fitted ({by_family[family].status}). Use the poisson.")
    return frequency


def _attempt(family: str, fit: Callable[[], Candidate]) -> Candidate:
    try:
        return fit()
    except Refusal as refusal:
        return Candidate(family, str(refusal))
