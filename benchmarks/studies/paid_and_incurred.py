"""The error and the range of paid_incurred on companies, and on a decade, that its constants were not fitted to.

Every fold refits the constants of paid_incurred and of calibrated, and then back-tests the product with them. Last, the
constants are fitted to everything, which must give those that are shipped.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.stats import kstest

from benchmarks._harness import Targets
from benchmarks.datasets.schedule_p import Squares, early_squares, late_squares
from benchmarks.studies import _fit_calibration, _fit_paid_incurred
from keelmark.reserving import Assumptions, Book, Weights, backtest
from keelmark.reserving._paid_incurred import blend
from keelmark.reserving._ranges.calibrated import CALIBRATIONS

SEED = 2024
FOLDS = 5
RANGED = ("mack", "calibrated", "paid_incurred")
METHODS = (*RANGED, "munich", "incurred_chain_ladder", "selected")
# A common selection: the two chain ladders alike.
ASSUMPTIONS = Assumptions(weights=[Weights({"paid_chain_ladder": 1, "incurred_chain_ladder": 1})])


@dataclass(frozen=True)
class Variant:
    """Which books are tested, and what the method is told of them."""

    methods: tuple[str, ...] = RANGED
    incurred: str = "case incurred"
    measure: str = "paid"
    has_premium: bool = True
    is_positive: bool = True
    size: int = 10


MAIN = Variant(METHODS)
VARIANTS = {
    "without premium": Variant(has_premium=False),
    "incurred with bulk reserves": Variant(incurred="incurred"),
    "judged on case incurred": Variant(measure="incurred"),
    "six-year triangles": Variant(size=6),
    "with zero or negative paid cells": Variant(is_positive=False),
}


def outcomes(squares: Squares, chosen: np.ndarray, variant: Variant = MAIN) -> pd.DataFrame:
    """A row per book and method, with the constants that are in force."""
    size = variant.size
    cut = squares.first_year + size - 1
    both = (squares.triangles(measure, chosen, size) for measure in ("paid", variant.incurred))
    books = {}
    for number, paid, incurred in zip(np.flatnonzero(chosen), *both, strict=True):
        if (np.nanmin(paid.as_of(cut).values) > 0) == variant.is_positive:
            premium = {"premium": squares.premium[number, :size]} if variant.has_premium else {}
            name = f"{squares.first_year} {squares.lines[number]} {squares.companies[number]}"
            books[name] = Book({"paid": paid, "incurred": incurred}, variant.measure, premium)
    return backtest(books, cut, methods=variant.methods, assumptions=ASSUMPTIONS).outcomes


def summary(tests: pd.DataFrame) -> pd.DataFrame:
    """By method, on the books that Mack, calibrated and paid_incurred all answer, and whose outcome is above zero."""
    tests = tests.assign(reached=tests["latest"] + tests["actual"], error=tests["predicted"] - tests["actual"])
    is_shared = tests["method"].isin(RANGED).groupby(tests["segment"]).transform("sum") == len(RANGED)
    by_method = dict(list(tests[is_shared & (tests["reached"] > 0)].set_index("segment").groupby("method", sort=False)))
    rows = {}
    for method, own in by_method.items():
        mack = by_method["mack"].loc[own.index]
        calibrated = by_method["calibrated"].loc[own.index]
        rows[method] = {
            "books": len(own),
            "error": _relative(own, "error"),
            "over_mack": _relative(own, "error") / _relative(mack, "error"),
            "in_money": own["error"].abs().sum() / mack["error"].abs().sum(),
            "bias": (own["error"] / own["reached"]).mean(),
        }
        if (percentiles := own["percentile"].dropna()).size:
            rows[method] |= {
                "inside": percentiles.between(0.05, 0.95).mean(),
                "below": (percentiles < 0.05).mean(),
                "above": (percentiles > 0.95).mean(),
                "above_995": (percentiles > 0.995).mean(),
                "ks": kstest(percentiles, "uniform").statistic,
                "ks_limit": 1.36 / np.sqrt(len(percentiles)),
                "score": _relative(own, "interval_score") / _relative(calibrated, "interval_score"),
                "money_score": own["interval_score"].sum() / calibrated["interval_score"].sum(),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _relative(tests: pd.DataFrame, column: str) -> float:
    return float((tests[column].abs() / tests["reached"]).mean())


def show(title: str, tests: pd.DataFrame) -> pd.Series:
    table = summary(tests)
    print(f"\n{title}\n{table.round(3).to_string(na_rep='')}", flush=True)
    return table.loc["paid_incurred"]


class Folds:
    """A company is in one fold, with all its lines and both its decades."""

    def __init__(self, decades: list[Squares]) -> None:
        self.decades = decades
        self.ours = _fit_paid_incurred.sample_of(decades)
        self.calibrated = _fit_calibration.sample_of(decades, "paid", tuning_only=False)
        companies = np.unique(np.concatenate([squares.companies for squares in decades]))
        self.folds = np.array_split(np.random.default_rng(SEED).permutation(companies), FOLDS)

    @contextmanager
    def fitted_without(self, companies: np.ndarray, first_year: int | None = None) -> Iterator[None]:
        ours = ~np.isin(self.ours.companies, companies) & (self.ours.first_years != first_year)
        theirs = ~np.isin(self.calibrated[:, 0], companies) & (self.calibrated[:, 1] != first_year)
        constants = _fit_paid_incurred.fit(self.ours, ours)
        print(constants, flush=True)
        with (
            patch.object(blend, "CONSTANTS", constants),
            patch.dict(CALIBRATIONS, paid=_fit_calibration.fit_to(self.calibrated[theirs])),
        ):
            yield

    def by_company(self, variants: dict[str, Variant]) -> dict[str, pd.DataFrame]:
        tests: dict[str, list[pd.DataFrame]] = {name: [] for name in variants}
        for fold in self.folds:
            with self.fitted_without(fold):
                for squares, name in product(self.decades, variants):
                    tests[name].append(outcomes(squares, np.isin(squares.companies, fold), variants[name]))
        return {name: pd.concat(parts, ignore_index=True) for name, parts in tests.items()}

    def by_company_and_decade(self, squares: Squares) -> pd.DataFrame:
        tests = []
        for fold in self.folds:
            with self.fitted_without(fold, squares.first_year):
                tests.append(outcomes(squares, np.isin(squares.companies, fold), Variant()))
        return pd.concat(tests, ignore_index=True)


def larger_half(tests: pd.DataFrame) -> pd.DataFrame:
    """Of each line and decade, by the amount paid at the cut."""
    sizes = tests.groupby("segment")["latest"].first()
    ranks = sizes.groupby(sizes.index.str.rpartition(" ").get_level_values(0)).rank(pct=True)
    return tests[tests["segment"].map(ranks) > 0.5]


def judge(targets: Targets, result: pd.Series) -> None:
    targets.at_most("error over paid Mack's", result["over_mack"], 0.75)
    targets.at_least("inside the 90% range", result["inside"], 0.86)
    targets.at_most("inside the 90% range", result["inside"], 0.94)
    targets.at_most("interval score over calibrated's", max(result["score"], result["money_score"]), 1)


def main() -> None:
    early = early_squares()
    if early is None:
        print("KEELMARK_REFERENCE_DATA is unset, and this study needs the squares of 1988-97.")
        return
    folds = Folds([early, late_squares()])
    targets = Targets()

    tests = folds.by_company({"main": MAIN} | VARIANTS)
    main_tests = tests.pop("main")
    judge(targets, show("Other companies", main_tests))
    ours = main_tests[main_tests["method"] == "paid_incurred"]
    print("Outcomes in each tenth of the distribution:", np.histogram(ours["percentile"], 10, (0, 1))[0])
    show("Other companies: the larger half of each line", larger_half(main_tests))
    for line, of_line in main_tests.groupby(main_tests["segment"].str.split().str[1]):
        show(f"Other companies: {line}", of_line[of_line["method"].isin(RANGED)])
    for name, of_variant in tests.items():
        show(f"Other companies: {name}", of_variant)
    for squares in folds.decades:
        title = f"Other companies, from {squares.first_year}, fitted to the other decade alone"
        judge(targets, show(title, folds.by_company_and_decade(squares)))

    constants = _fit_paid_incurred.fit(folds.ours, np.ones(len(folds.ours.outcomes), dtype=bool))
    print(f"\nFitted to everything: {constants}")
    targets.at_most(
        "distance from the shipped constants", np.abs(np.divide(constants, blend.CONSTANTS) - 1).max(), 0.03
    )
    targets.finish()


if __name__ == "__main__":
    main()
