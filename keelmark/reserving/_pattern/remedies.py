"""Advice on the choices of a development pattern."""

from collections.abc import Iterable

from keelmark._advice import ANY, Advice, to_assume
from keelmark._caveat import own_setting
from keelmark.reserving._pattern.factors import Factors


def to_select(ages: Iterable[int], choices: Factors) -> Advice:
    """With those that are selected already, since the setting is replaced whole."""
    factors = {**choices.selected, **dict.fromkeys(map(int, ages), ANY)}
    return to_assume(own_setting("selected_factors"), {str(age): factors[age] for age in sorted(factors)})


def to_exclude(cells: Iterable[tuple[str, int]], choices: Factors) -> Advice:
    """With those that are excluded already."""
    ratios = [
        {"origin": str(origin)} | ({"age": int(age)} if age else {}) for origin, age in (*choices.exclude, *cells)
    ]
    return to_assume(own_setting("exclude"), [*ratios, *({"valuation": day} for day in choices.exclude_valuations)])


def to_state_tail() -> Advice:
    return to_assume(own_setting("tail"))
