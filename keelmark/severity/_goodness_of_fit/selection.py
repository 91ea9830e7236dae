"""Choosing among fitted families."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from keelmark.errors import Refusal, UsageError
from keelmark.severity._families.base import Severity
from keelmark.severity._families.capped import capped
from keelmark.severity._fitting.fit import SeverityFit
from keelmark.severity._goodness_of_fit.as_recorded import chance_of_largest
from keelmark.severity._goodness_of_fit.forecast import ForecastTest
from keelmark.severity._goodness_of_fit.recorded import recorded_part, smallest_loss

Criterion = Literal["aic", "bic", "ad", "forecast"]
_TITLES = {"aic": "AIC", "bic": "BIC", "ad": "Anderson-Darling distance", "forecast": "out-of-sample log loss"}
_UNLIKELY = 0.01  # the chance of the largest loss, below which a finite mean is not worth having


@dataclass(frozen=True)
class Selection:
    """The fit that `select_fit` chose, and why."""

    fit: SeverityFit
    """The chosen `SeverityFit`; its `recorded_part`, if it puts an implausible share of losses below the threshold."""
    reason: str
    """The grounds for the choice, in sentences fit for a report."""
    severity: Severity
    """The fit's severity, with the cap if one was given."""
    usable: tuple[str, ...]
    """The families that could have been chosen, the best first."""
    above: float = 0.0
    """The threshold, if the severity is of the losses from there up alone. Zero if it is of losses of all sizes."""


def select_fit(
    fits: Iterable[SeverityFit],
    *,
    by: Criterion = "aic",
    cap: float | None = None,
    family: str | None = None,
    forecasts: Iterable[ForecastTest] = (),
) -> Selection:
    """Choose the severity fit that is best where there is data, among those with a finite mean or a cap.

    A fit is not set aside for an implausible share of losses below the threshold. If it is the best, its
    `recorded_part` is chosen, and `Selection.above` says so. An infinite mean is chosen only if it ranks first, and the
    best finite one gives the largest loss a chance below 1%.

    Args:
        fits: The `SeverityFit` of each family, all to the same losses.
        by: The ranking: the lowest "aic", "bic" or "ad" (Anderson-Darling), or "forecast" for the highest out-of-sample
            log score.
        cap: The largest possible loss, which is applied to the chosen severity and does not change the fit. None means
            no cap.
        family: The name of a family to take. It overrides the ranking and allows an infinite mean, but not a failed
            fit. None follows the ranking.
        forecasts: Each family's `ForecastTest`, needed only to rank by "forecast". A family without one is then set
            aside.

    Returns:
        A `Selection`, with the severity to use and the reason for it.

    Raises:
        Refusal: If no fit is usable, or the named family's fit failed.
        UsageError: If there are no fits, the ranking is unknown, the cap is not a positive amount, or the named family
            was not fitted.

    Source:
        Standard.

    Example:
        These losses are too light-tailed for a Pareto. The capped exponential's mean is 5 (1 - exp(-10 / 5)).

        >>> from keelmark.severity import fit_severity
        >>> fits = [fit_severity(range(10, 21), family, threshold=10) for family in ("pareto", "exponential")]
        >>> chosen = select_fit(fits, cap=10)
        >>> chosen.usable, round(chosen.severity.mean(), 3)
        (('exponential',), 4.323)
    """
    fits = [fit if fit.ok else recorded_part(fit) for fit in fits]
    if not fits:
        raise UsageError("There are no fits to choose from. Name at least one severity family.")
    if by not in _TITLES:
        raise UsageError(f"A fit is selected by {', '.join(_TITLES)}, not by {by!r}.")
    tested = {test.family: -test.log_score for test in forecasts}
    usable: list[tuple[float, SeverityFit]] = []
    infinite: list[tuple[float, SeverityFit]] = []
    set_aside: dict[str, str] = {}
    for fit in fits:
        score = tested.get(fit.family) if by == "forecast" else getattr(fit, by)
        if not fit.ok or fit.severity is None:
            set_aside[fit.family] = fit.status
        elif score is None:
            set_aside[fit.family] = "it has no forecast test"
        elif cap is None and math.isinf(fit.severity.mean()):
            set_aside[fit.family] = f"its mean is infinite; {_TITLES[by]} {_shown(score, by)}"
            infinite.append((score, fit))
        else:
            usable.append((score, fit))
    # Two forms of one distribution tie but for rounding, which must not decide between them.
    lowest = min((score for score, _ in usable if math.isfinite(score)), default=0.0)
    usable.sort(key=lambda scored: round(scored[0] - lowest, 5))
    if family is not None:
        best, reason = _overridden(fits, family, usable, by)
    elif heavier := _heavier(usable, infinite):
        best = heavier[1]
        reason = (
            f"{best.family} has the lowest {_TITLES[by]}, {_shown(heavier[0], by)}, and is taken although its mean is "
            f"infinite: under the best fit with a finite mean, {usable[0][1].family}, the largest loss is implausible."
        )
        usable.insert(0, heavier)
    elif usable:
        best = usable[0][1]
        reason = _ranked(usable, by) + (f" Set aside: {_listed(set_aside)}." if set_aside else "")
    else:
        heavy = any("infinite" in why for why in set_aside.values())
        remedy = "Set a cap on the loss, try" if heavy else "Try"
        raise Refusal(
            f"No severity family can be used: {_listed(set_aside)}. "
            f"{remedy} other families or another threshold, or state the model."
        )
    assert best.severity is not None
    families = tuple(fit.family for _, fit in usable)
    return Selection(best, reason, capped(best.severity, cap), families, smallest_loss(best))


def _heavier(
    usable: list[tuple[float, SeverityFit]], infinite: list[tuple[float, SeverityFit]]
) -> tuple[float, SeverityFit] | None:
    """The best fit with an infinite mean, if to pass it over would leave a tail that the losses refute."""
    if not usable or not infinite:
        return None
    score, finite = usable[0]
    best = min(infinite, key=lambda scored: round(scored[0] - score, 5))
    is_refuted = best[0] < score and finite._problem is not None and chance_of_largest(finite) < _UNLIKELY
    return best if is_refuted else None


def _ranked(usable: list[tuple[float, SeverityFit]], by: Criterion) -> str:
    (score, best), *others = usable
    if not others:
        return f"{best.family} is the only usable fit ({_TITLES[by]} {_shown(score, by)})."
    next_score, runner_up = others[0]
    return (
        f"{best.family} has the lowest {_TITLES[by]} of {len(usable)} usable fits: "
        f"{_shown(score, by)} against {_shown(next_score, by)} for {runner_up.family}."
    )


def _overridden(
    fits: list[SeverityFit], family: str, usable: list[tuple[float, SeverityFit]], by: Criterion
) -> tuple[SeverityFit, str]:
    chosen = next((fit for fit in fits if fit.family == family), None)
    if chosen is None:
        raise UsageError(f"{family} was not fitted. Choose from {', '.join(fit.family for fit in fits)}.")
    if not chosen.ok:
        raise Refusal(f"{family} was asked for, but its fit failed ({chosen.status}). Choose another family.")
    return chosen, f"{family} was asked for." + (f" Otherwise, {_ranked(usable, by)}" if usable else "")


def _listed(set_aside: Mapping[str, str]) -> str:
    return "; ".join(f"{family} ({why})" for family, why in set_aside.items())


def _shown(score: float, by: Criterion) -> str:
    return f"{score:,.1f}" if by in ("aic", "bic") else f"{score:,.3f}"
