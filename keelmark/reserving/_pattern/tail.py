"""Development beyond the triangle's last age."""

import numpy as np

from keelmark.errors import Refusal
from keelmark.reserving._arrays import Floats
from keelmark.reserving._pattern.factors import BridgedTail, Tail
from keelmark.reserving._pattern.layout import Layout

_CURVE_YEARS = 100
_STATED_YEARS = 10
_FLAT = 1e-5  # a factor this near 1 has ended, and its logarithm would steer the whole fit
_ABSURD = 100.0


def tail_steps(layout: Layout, factors: Floats, tail: Tail) -> tuple[Floats, tuple[str, ...]]:
    """The factors from the last age on, a step of the triangle apart, and what to say about them."""
    last = int(layout.ages[-1])
    step = layout.step
    years = _STATED_YEARS if tail.curve is None else _CURVE_YEARS
    ages = np.arange(last, tail.to_age or last + 12 * years, step)
    if tail.factor == 1:
        return np.ones(1), ()
    if len(ages) == 0:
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
        raise Refusal(
            f"An {name} tail needs two factors above 1 to fit, and there {found}{where}. "
            "State a tail factor, or use no tail."
        )
    scale = np.log if tail.curve == "inverse_power" else np.asarray
    slope, intercept = np.polyfit(scale(layout.ages[:-1][rising]), np.log(factors[rising] - 1), 1)
    if slope > -1e-12:
        raise Refusal(f"The factors do not fall with age, so an {name} tail has no end. State a tail factor.")
    if tail.curve == "inverse_power" and slope >= -1 and tail.to_age is None:
        raise Refusal(
            f"The inverse power curve falls with exponent {slope:.2f}, too slowly for its product to converge. "
            "Give the tail a to_age."
        )
    steps = 1 + np.exp(intercept + slope * scale(ages))
    if np.log(steps).sum() > np.log(_ABSURD):
        raise Refusal(f"The {name} curve gives a tail factor above {_ABSURD:g}. Give it a to_age, or state a factor.")
    if isinstance(tail, BridgedTail):
        steps = np.append(steps, tail.beyond)
    note = f"The {name} tail beyond age {last} is {steps.prod():.4f}."
    if left_out := int(np.count_nonzero(offered & ~rising)):
        counted = f"{left_out} factors" if left_out > 1 else "1 factor"
        note += f" Its fit leaves out {counted} at or below 1, so it may be too long."
    return steps, (note,)
