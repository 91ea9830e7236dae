"""What poorer data costs each method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from keelmark.errors import Refusal, UsageError
from keelmark.reserving._assumptions import Assumptions
from keelmark.reserving._backtesting.backtest import later_cells
from keelmark.reserving._data.book import Book
from keelmark.reserving._data.by_origin import ByOrigin, by_origin
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._display import Displayed
from keelmark.reserving._emergence import emerged
from keelmark.reserving._pattern.factors import BridgedTail
from keelmark.reserving._valuation import Valuation
from keelmark.reserving.distort import giro_scenarios


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(Displayed):
    _table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """By scenario and method: the total error `bias`, and the root mean square error by origin; or a `refusal`."""
        return self._table.copy()


def experiment(
    book: Book | Triangle,
    *,
    true_ultimates: ByOrigin | None = None,
    as_of: date | str | int | None = None,
    methods: Sequence[str] = ("chain_ladder",),
    assumptions: Assumptions | None = None,
    scenarios: Mapping[str, Callable[[Book], Book]] | None = None,
) -> Experiment:
    """Run each method on each scenario's version of the book, and compare with the truth.

    The truth is `true_ultimates`, or what happened after `as_of` as in `backtest`. The scenarios default to
    `distort.giro_scenarios`. One that loses the oldest ages gets an inverse-power tail up to them, as in that study,
    and then any stated tail. A tail curve is simply fitted to what is left.
    """
    if (true_ultimates is None) == (as_of is None):
        raise UsageError("The experiment needs either true_ultimates, or a past date as_of to cut the data at.")
    whole = Valuation(book, assumptions and replace(assumptions, occurrence=None))  # as the truth is
    base = whole if as_of is None else whole.as_of(as_of)
    clean = base.book.triangle
    given = base.assumptions._fixed_by_origin(base.book.triangle)
    ages = None
    if true_ultimates is None:
        ages, truth = later_cells(whole, base)
    else:
        truth = by_origin("true_ultimates", true_ultimates, clean)
        if np.isnan(truth).all():
            raise Refusal(f"true_ultimates names none of the origins, {clean.origins[0]} to {clean.origins[-1]}.")

    rows: list[dict[str, Any]] = []
    for name, change in (scenarios or giro_scenarios(base.book)).items():
        changed = change(base.book)
        choices = given.factors
        if changed.triangle.ages[-1] < clean.ages[-1] and (stated := choices._tail.factor) is not None:
            choices = replace(choices, tail=BridgedTail(curve="inverse_power", to_age=clean.ages[-1], beyond=stated))
        valuation = Valuation(changed, replace(given, factors=choices))
        kept = [clean.origins.index(origin) for origin in changed.triangle.origins]
        for method in methods:
            row: dict[str, Any] = {"scenario": name, "method": method}
            try:
                result = valuation.reserves(method)
                predicted = result.ultimate if ages is None else result.latest + emerged(result, ages[kept])
                errors = (predicted - truth[kept])[~np.isnan(truth[kept])]
                if len(errors) == 0:
                    raise Refusal("No true ultimate is given for the origins that this scenario keeps.")
                row |= {"origins": len(errors), "bias": errors.sum(), "rmse": np.sqrt(np.mean(errors**2))}
            except Refusal as refusal:
                row["refusal"] = str(refusal)
            rows.append(row)
    table = pd.DataFrame(rows, columns=["scenario", "method", "origins", "bias", "rmse", "refusal"])
    return Experiment(table.astype({"origins": "Int64", "bias": float, "rmse": float, "refusal": object}))
