"""Choosing among fitted families."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from keelmark.errors import Refusal, UsageError
from keelmark.severity._fit import SeverityFit


@dataclass(frozen=True)
class Selection:
    fit: SeverityFit
    reason: str


def select_fit(fits: Iterable[SeverityFit]) -> Selection:
    """The lowest AIC among fits, all to the same losses, that are ok and have a finite mean."""
    usable: list[tuple[float, SeverityFit]] = []
    set_aside: list[str] = []
    for fit in fits:
        if not fit.ok or fit.severity is None or fit.aic is None:
            set_aside.append(f"{fit.family} ({fit.status})")
        elif math.isinf(fit.severity.mean()):
            set_aside.append(f"{fit.family} (its mean is infinite; AIC {fit.aic:,.1f})")
        else:
            usable.append((fit.aic, fit))
    if not usable and not set_aside:
        raise UsageError("There are no fits to choose from. Name at least one severity family.")
    if not usable:
        raise Refusal(
            f"No severity family can be used: {'; '.join(set_aside)}. "
            "Try other families or another threshold, or state the model."
        )

    (aic, best), *others = sorted(usable, key=lambda scored: scored[0])
    if others:
        next_aic, runner_up = others[0]
        reason = (
            f"{best.family} has the lowest AIC of {len(usable)} usable fits: "
            f"{aic:,.1f} against {next_aic:,.1f} for {runner_up.family}."
        )
    else:
        reason = f"{best.family} is the only usable fit (AIC {aic:,.1f})."
    if set_aside:
        reason += f" Set aside: {'; '.join(set_aside)}."
    return Selection(best, reason)
