"""Development beyond the triangle's last age."""

import numpy as np

from keelmark._advice import ANY, Advice, sentence, to_assume
from keelmark._caveat import own_setting
from keelmark.errors import Refusal
from keelmark.reserving._arrays import Floats
from keelmark.reserving._pattern.factors import BridgedTail, Tail
from keelmark.reserving._pattern.layout import Layout
from keelmark.reserving._pattern.remedies import to_state_tail

_CURVE_YEARS = 100
_STATED_YEARS = 10
_FLAT = 1e-5  # a factor this near 1 has ended, and its logarithm would steer the whole fit
_ABSURD = 100.0


def tail_steps(layout: Layout, factors: Floats, tail: Tail, earlier: int = 0) -> tuple[Floats, tuple[str, ...]]:
    """The factors from the last age on, a step of the triangle apart, and what to say about them.

    A curve begins with the factors of so many `earlier` links, which have none of their own.
    """
    last = int(layout.ages[-1])
    step = layout.step
    years = _STATED_YEARS if tail.curve is None else _CURVE_YEARS
    ages = np.arange(last, tail.to_age or last + 12 * years, step)
    if tail.factor == 1:
        return np.ones(1), ()
    if len(ages) == 0 and not earlier:
        return np.ones(1), (f"The tail ends at age {tail.to_age}, which the triangle has reached, so none is added.",)
    if tail.factor is not None:
        shares = 0.5 ** ((ages - last) / 12)  # only the timing of cash flows depends on these
        return np.asarray(tail.factor ** (shares / shares.sum())), ()

    offered = (layout.ages[:-1] >= (tail.from_age or 0)) & np.isfinite(factors)
    rising = offered & (factors > 1 + _FLAT)
    name = str(tail.curve).replace("_", " ")
    if rising.sum() < 2:
        found = "is one" if rising.any() else "are none"
        where = f" from age {tail.from_age}" if tail.from_age else ""
        problem = f"An {name} tail needs two factors above 1 to fit, and there {found}{where}."
        raise _refusal(f"{problem} State a tail factor, which is 1 for no tail.", to_state_tail())
    scale = np.log if tail.curve == "inverse_power" else np.asarray
    slope, intercept = np.polyfit(scale(layout.ages[:-1][rising]), np.log(factors[rising] - 1), 1)
    if slope > -1e-12:
        problem = f"The factors do not fall with age, so an {name} tail has no end."
        raise _refusal(f"{problem} State a tail factor.", to_state_tail())
    if tail.curve == "inverse_power" and slope >= -1 and tail.to_age is None:
        problem = f"The inverse power curve falls with exponent {slope:.2f}, too slowly for its product to converge."
        raise _refusal(f"{problem} Give the tail a to_age.", _to_end(tail))
    ages = np.append(layout.ages[len(layout.ages) - 1 - earlier : -1], ages if len(ages) else last)
    steps = 1 + np.exp(intercept + slope * scale(ages)) * (ages < (tail.to_age or np.inf))
    if np.log(steps).sum() > np.log(_ABSURD):
        problem = f"The {name} curve gives a tail factor above {_ABSURD:g}."
        raise _refusal(f"{problem} Give it a to_age, or state a factor.", _to_end(tail) | to_state_tail())
    if isinstance(tail, BridgedTail):
        steps = np.append(steps, tail.beyond)
    note = f"The {name} tail beyond age {last} is {steps[earlier:].prod():.4f}."
    if left_out := int(np.count_nonzero(offered & ~rising)):
        counted = f"{left_out} factors" if left_out > 1 else "1 factor"
        note += f" Its fit leaves out {counted} at or below 1, so it may be too long."
    return steps, (note,)


def _to_end(tail: Tail) -> Advice:
    start = {"from_age": tail.from_age} if tail.from_age else {}
    return to_assume(own_setting("tail"), {"curve": tail.curve, **start, "to_age": ANY})


def _refusal(problem: str, advice: Advice) -> Refusal:
    return Refusal(f"{problem} {sentence(advice)}", advice=advice)
