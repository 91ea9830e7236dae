"""Where the market's severity takes over from each client's, and whose curve serves a client below that."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

from keelmark.errors import Refusal, UsageError
from keelmark.layers._fit import Fit
from keelmark.layers._market import ClientRecord, Market
from keelmark.layers._one_severity import SeverityTest, compare_severities

Model = Literal["general", "single_severity", "hybrid"]

_MULTIPLES_TESTED = (1, 2, 3, 5, 10, 20, 50)
_FEWEST_IN_A_TAIL = 30


def choose_tail(
    market: Market, model: Model, stated: float | None, levels: Sequence[float] | None, significance: float
) -> tuple[Fit | None, list[SeverityTest]]:
    """The market's curve from the level at which it serves every client, and the tests behind that level."""
    if stated is not None and (model != "hybrid" or not market.threshold <= stated < math.inf):
        raise UsageError('market_severity_from needs model = "hybrid", and must be at least the threshold.')
    if model == "single_severity":
        stated = market.threshold
    if not levels:
        multiples = [market.threshold * multiple for multiple in _MULTIPLES_TESTED]
        levels = [multiples[0], *(x for x in multiples if (market._whole.amounts > x).sum() >= _FEWEST_IN_A_TAIL)]
    tests = compare_severities(market, [*levels, *([stated] if stated else [])], significance=significance)
    if stated:
        return market._fit_above(stated), tests
    for test in tests if model == "hybrid" else ():
        if not test.rejected:
            with suppress(Refusal):
                return market._fit_above(test.level), tests
    return None, tests


def own_fit(record: ClientRecord, tail: Fit | None, minimum_losses: int) -> Fit | str:
    """The client's own curve, or why it takes the market's."""
    if tail and record.levels[0] >= tail.start:
        return "one severity serves all from its threshold up"
    if len(record.amounts) < minimum_losses:
        return f"fewer than {minimum_losses} losses" if len(record.amounts) else "no losses"
    return record.fit
