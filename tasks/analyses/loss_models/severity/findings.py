"""What a user must know about a selected severity before relying on it."""

import math
from collections.abc import Iterator

import pandas as pd

from keelmark._advice import to_assume
from tasks.analyses.loss_models.severity.choice import CLOSE_IN_AIC, REJECTED_BELOW, Choice
from warehouse.findings import Finding

_FEW_LOSSES = 10
_FEWEST_TO_SEE_A_FLOOR = 50
# Of the gap in ln x from the smallest loss to the first decile, against that from there to the median. It is near 1 for
# complete losses, and near 0.2 for truncated ones.
_CROWDED = 0.25


def findings_of(choice: Choice, segment: str | None, cap: float | None) -> Iterator[Finding]:
    if choice.selection is None:
        yield Finding("no_usable_severity", "warning", choice.reason, segment=segment)
        return
    fit = choice.selection.fit
    if fit.losses < _FEW_LOSSES:
        message = (
            f"The {fit.family} rests on {fit.losses} losses. See its standard error; no test of fit can tell much."
        )
        yield Finding("few_losses", "warning", message, segment=segment)
    tested = choice.p_values.get(fit.family)
    if tested and tested.ad < REJECTED_BELOW:
        passing = [family for family, other in choice.p_values.items() if other.ad >= REJECTED_BELOW]
        others = f"These pass it: {', '.join(passing)}." if passing else "No family fitted passes it; try others."
        message = f"The Anderson-Darling test rejects the selected {fit.family} (p = {tested.ad:.2g}). {others}"
        yield Finding("poor_fit", "warning", message, segment=segment)
    sound = (each for each in choice.judged if each.ok)
    best = min(sound, key=lambda each: each.aic or 0.0)
    gain = (fit.aic or 0.0) - (best.aic or 0.0)
    if cap is None and best.severity and math.isinf(best.severity.mean()) and gain > CLOSE_IN_AIC:
        advice = to_assume("cap")
        message = (
            f"The {best.family} fits better than the selected {fit.family}, by {gain:,.1f} in AIC, but has an infinite "
            f"mean. The tail may be heavier than modelled. If there is a largest possible loss, {advice}."
        )
        yield Finding("heavier_tail", "warning", message, segment=segment, advice=advice)


def unstated_threshold(rows: pd.DataFrame, name: str, segment: str | None) -> Iterator[Finding]:
    """Losses that crowd at a floor well above their threshold were probably cut off there."""
    if len(rows) < _FEWEST_TO_SEE_A_FLOOR:
        return
    smallest, decile, median = rows["amount"].quantile([0, 0.1, 0.5])
    crowded = math.log(decile / smallest) < _CROWDED * math.log(median / decile)
    if crowded and rows["threshold"].max() < smallest * min(smallest / decile, 0.9):
        advice = to_assume("threshold")
        message = (
            f"The losses of {name} crowd just above {smallest:,.6g}, as if smaller ones went unrecorded, but no "
            f"threshold is near that. If there is one, {advice}: ignoring it biases both severity and frequency."
        )
        yield Finding("unstated_threshold", "warning", message, segment=segment, advice=advice)
