"""How often real outcomes fall inside each method's 90% range, on companies that no constant was fitted to.

With --fit it also fits the constants again, and shows how those of one decade do on the next.
"""

import sys
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks._harness import Targets
from benchmarks.datasets.schedule_p import Squares, early_squares, late_squares
from benchmarks.studies._fit_calibration import fit
from keelmark.reserving import Assumptions, Backtest, Book, backtest
from keelmark.reserving._ranges.calibrated import CALIBRATIONS


def held_out(
    decades: list[Squares], measure: str, methods: tuple[str, ...], *, size: int = 10, positive: bool = True
) -> Backtest:
    """The decades' tests together, on the triangles that are all positive or else on the others."""
    tests, name = [], measure.split()[-1]
    for squares in decades:
        cut = squares.first_year + size - 1
        books = {
            (cut, number): Book({name: square}, name)
            for number, square in enumerate(squares.triangles(measure, ~squares.tunes, size))
            if (np.nanmin(square.as_of(cut).values) > 0) == positive
        }
        tests.append(backtest(books, cut, methods=methods, assumptions=Assumptions(simulations=2_000)))
    outcomes, refusals = pd.concat(test.outcomes for test in tests), pd.concat(test.refusals for test in tests)
    return Backtest(outcomes, refusals, 0.9)


def show(title: str, test: Backtest) -> pd.DataFrame:
    table, outcomes = test.to_frame().set_index("method"), test.outcomes
    scores = outcomes.pivot(index="segment", columns="method", values="interval_score").dropna()
    reached = (outcomes["latest"] + outcomes["actual"]).abs().groupby(outcomes["segment"]).first()
    relative = scores.div(reached.where(reached > 0)[scores.index], axis="index").mean()
    table = table[["tests", "inside", "below", "above"]].assign(
        above_995=[(test.pp_points(method)["observed"] > 0.995).mean() for method in table.index],
        relative_score=relative / relative["mack"],
        money_score=scores.sum() / scores["mack"].sum(),
    )
    print(f"\n{title}\n{table.round(3).rename_axis(None).to_string()}")
    return table


def main() -> None:
    early, late, targets = early_squares(), late_squares(), Targets()
    decades, pair = [late] if early is None else [early, late], ("mack", "calibrated")
    if early is None:
        print("KEELMARK_REFERENCE_DATA is unset, so 1988-97 is left out.")
    for measure in late.amounts:
        methods = (*pair, "bootstrap")
        result = show(f"{measure}, all decades", held_out(decades, measure, methods)).loc["calibrated"]
        targets.at_least("inside the 90% range", result["inside"], 0.86)
        targets.at_most("inside the 90% range", result["inside"], 0.94)
        targets.at_most("beyond either end", max(result["below"], result["above"]), 0.08)
        targets.at_most("interval score over Mack's", max(result["relative_score"], result["money_score"]), 1)
    for squares in decades:
        show(f"paid, from {squares.first_year}", held_out([squares], "paid", pair))
    show("paid, 6 by 6", held_out(decades, "paid", pair, size=6))
    show("paid, with zero or negative cells", held_out(decades, "paid", pair, positive=False))

    if "--fit" in sys.argv and early is not None:
        for basis in CALIBRATIONS:
            print(f"\n{basis}: {fit(decades, basis)}")
            with patch.dict(CALIBRATIONS, {basis: fit([early], basis)}):
                show(f"{basis}, fitted on 1988-97 alone and tested on 1998-2007", held_out([late], basis, pair))
    targets.finish()


if __name__ == "__main__":
    main()
