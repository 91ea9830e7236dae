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
    """Each method's error under each scenario of poorer data."""

    _table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """A row per scenario and method, with its errors or else a `refusal`.

        `bias` is the total estimate less the truth, and `rmse` the root mean square error by origin. `origins` is how
        many were compared.
        """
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
    """Measure what poorer data costs: run each method on each scenario's version of the book, against the truth.

    A scenario that loses the oldest ages gets an inverse-power tail up to them, as in the GIRO study, and then any
    stated tail. A tail curve is simply fitted to what is left. Origins are reserved for their whole periods.

    Args:
        book: The clean data, as a `Book` or a `Triangle`.
        true_ultimates: The truth, as a list in the origins' order or a mapping by origin. An origin that is left out is
            not compared. Give either this or `as_of`.
        as_of: Where to cut the data: a date, or a period such as 1991 or "1991Q2" that stands for its end. The truth is
            then what happened afterwards, as in `backtest`.
        methods: Names from `METHODS`.
        assumptions: One `Assumptions` for all scenarios. The default is `Assumptions()`.
        scenarios: A mapping from names to functions that take a `Book` and return another. The default is
            `distort.giro_scenarios`.

    Returns:
        An `Experiment`. A method that is refused under a scenario has the reason in its row.

    Raises:
        UsageError: If both or neither of `true_ultimates` and `as_of` are given.
        Refusal: If there is no truth for any origin, or the book is too small for the default scenarios.

    Source:
        GIRO Data Quality Working Party (2008).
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
                result = valuation.reserves(method)._complete()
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
