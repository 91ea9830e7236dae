"""Every method by name, on one book and one set of assumptions."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from keelmark.errors import Refusal
from keelmark.kernels.seeds import derive_seed
from keelmark.reserving._arguments import require_choice, require_whole
from keelmark.reserving._arrays import Floats
from keelmark.reserving._assumptions import Assumptions, idle_weight_notes, weights_by_method
from keelmark.reserving._data.book import EXPOSURES, Book, as_book
from keelmark.reserving._data.by_origin import ByOrigin
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._emergence import CashFlows, cash_flows, rebased
from keelmark.reserving._hindsight.actual_expected import ActualAgainstExpected, actual_against_expected
from keelmark.reserving._methods.berquist_sherman import (
    berquist_sherman_case,
    berquist_sherman_settlement,
    severity_trend,
)
from keelmark.reserving._methods.chain_ladder import chain_ladder_of, pattern_columns
from keelmark.reserving._methods.counts import chain_ladder_on, counts_times_severity
from keelmark.reserving._methods.expected_loss import benktander_of, cape_cod_of
from keelmark.reserving._methods.retrospective import retrospective_of
from keelmark.reserving._methods.selection import select
from keelmark.reserving._pattern.development import Development, develop
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._ranges.bootstrap import Horizon, bootstrap_of
from keelmark.reserving._ranges.calibrated import Basis, Calibrated, calibrated_of
from keelmark.reserving._ranges.mack import mack_of
from keelmark.reserving._ranges.mack_tests import AssumptionTest, calendar_effect_of, factor_correlation_of
from keelmark.reserving._ranges.one_year import merz_wuthrich_of
from keelmark.reserving._reserves import Reserves

if TYPE_CHECKING:
    from keelmark.kernels.chunks import Progress

_BASES: dict[str, Basis] = {"paid": "paid", "incurred": "incurred"}


class Valuation:
    """Computes each method once. Every reserve is against the book's measure, whatever the method projects.

    Selected factors and a stated tail belong to that measure, and are not carried to the book's other triangles.
    """

    def __init__(
        self, book: Book | Triangle, assumptions: Assumptions | None = None, *, progress: "Progress | None" = None
    ) -> None:
        self.book = as_book(book)
        self.assumptions = assumptions or Assumptions()
        self._progress = progress
        self._results: dict[str, Reserves] = {}
        self._earlier: dict[date | str | int, Valuation] = {}

    def reserves(self, method: str) -> Reserves:
        """The result of one of `METHODS`."""
        require_choice("method", method, METHODS)
        if method not in self._results:
            self._results[method] = _RECIPES[method](self)
        return self._results[method]

    def pattern(self) -> pd.DataFrame:
        """As `ChainLadder.pattern`, even where the chain ladder itself is refused."""
        return pd.DataFrame(pattern_columns(self._development))

    def link_ratios(self) -> pd.DataFrame:
        """A row per link ratio, and whether it was used."""
        layout, links = self._development.layout, self._development.links
        cells = layout.triangle.values[:, layout.columns]
        rows, columns = np.nonzero(layout.paired & (cells[:, :-1] != 0))
        ratios = cells[rows, columns + 1] / cells[rows, columns]
        origins = np.array(layout.triangle.origins, dtype=object)[rows]
        return pd.DataFrame(
            {"origin": origins, "age": layout.ages[columns], "ratio": ratios, "used": links.used[rows, columns]}
        )

    def assumption_test(self, test: str) -> AssumptionTest:
        """One of Mack's tests: "factor_correlation" or "calendar_effect"."""
        tests = {"factor_correlation": factor_correlation_of, "calendar_effect": calendar_effect_of}
        require_choice("test", test, list(tests))
        return tests[test](self._development)

    def cash_flows(self, method: str, *, discount_rate: ArrayLike = 0.0) -> CashFlows:
        """Of all that is unpaid. On incurred that is the ultimate less paid, and follows the paid pattern."""
        measure = self.book.measure
        if measure not in ("paid", "incurred") and "paid" in self.book.triangles:
            raise Refusal(
                f"It is not known how {measure} stands to the paid triangle, and so what is unpaid. "
                "If it holds paid or incurred amounts, give it that name."
            )
        paid = self._chain_ladder_on("paid") if measure == "incurred" else None
        return cash_flows(self.reserves(method), discount_rate=discount_rate, paid=paid)

    def as_of(self, day: date | str | int) -> "Valuation":
        """The same assumptions on the data of an earlier date."""
        if day not in self._earlier:
            self._earlier[day] = Valuation(self.book.as_of(day), self.assumptions._fixed_by_origin(self.book.triangle))
        return self._earlier[day]

    def actual_against_expected(self, method: str, *, since: date | str | int | None = None) -> ActualAgainstExpected:
        """Against the same method at `since`, which by default is the diagonal before the latest."""
        dates = self.book.triangle.valuation_dates
        if since is None and len(dates) < 2:
            raise Refusal("The triangle has no earlier diagonal to compare with.")
        return actual_against_expected(self.as_of(since or dates[-2]).reserves(method), self.reserves(method))

    def simulate_change(self, method: str, *, horizon: Horizon, simulations: int, seed: int) -> Floats:
        """Draws of the change in the total reserve against its mean, by "bootstrap", "mack" or "calibrated"."""
        require_choice("method", method, ("bootstrap", "mack", "calibrated"))
        require_choice("horizon", horizon, get_args(Horizon))
        require_whole("simulations", simulations, least=2)
        if method == "bootstrap":
            totals = bootstrap_of(self._development, horizon, simulations, seed, None, self._progress).totals
            return np.asarray(totals - totals.mean())
        result = (
            calibrated_of(self._development, _BASES.get(self.book.measure))
            if method == "calibrated"
            else (merz_wuthrich_of if horizon == "one_year" else mack_of)(self._development)
        )
        share = result.one_year_share if isinstance(result, Calibrated) and horizon == "one_year" else 1.0
        draws = np.random.default_rng(derive_seed(seed, method)).standard_normal(simulations)
        for part in np.array_split(draws, simulations // 100_000 + 1):
            part[:] = share * (result._at(part) - result.reserve.sum())
        return draws

    @cached_property
    def _development(self) -> Development:
        return develop(self.book.triangle, self.assumptions.factors)

    def _exposure(self) -> ByOrigin:
        names = [self.assumptions.exposure] if self.assumptions.exposure else EXPOSURES
        for name in names:
            if name in self.book.exposures and not np.isnan(np.asarray(self.book.exposures[name])).all():
                return self.book.exposures[name]
        raise Refusal(f"The method needs {' or '.join(names)} by origin, which the data does not have.")

    def _factors_for(self, measure: str) -> Factors:
        choices = self.assumptions.factors
        if measure == self.book.measure:
            return choices
        return replace(choices, selected={}, tail=choices._tail._for_another_measure())

    def _against_measure(self, result: Reserves, measure: str) -> Reserves:
        if measure == self.book.measure:
            return result
        if self.book.measure.endswith("_count"):
            raise Refusal(f"The method projects {measure}, and {self.book.measure} is not money. Use another method.")
        return rebased(result, self._development)

    def _chain_ladder_on(self, measure: str) -> Reserves:
        return chain_ladder_on(f"{measure} triangle", self.book._need(measure), self._factors_for(measure))

    def _benktander(self, iterations: int) -> Reserves:
        given = self.assumptions
        return benktander_of(self._development, self._exposure(), given.expected, given.trend, iterations)

    def _bootstrap(self, horizon: Horizon) -> Reserves:
        given = self.assumptions
        return bootstrap_of(self._development, horizon, given.simulations, given.seed, None, self._progress)

    def _counts_times_severity(self) -> Reserves:
        book = self.book
        counts = book._need("reported_count" if "reported_count" in book.triangles else "closed_count")
        return counts_times_severity(book.triangle, self.assumptions.factors, counts=counts)

    def _settlement(self) -> Reserves:
        paid, closed, reported = map(self.book._need, ("paid", "closed_count", "reported_count"))
        result = berquist_sherman_settlement(
            paid,
            self._factors_for("paid"),
            closed_counts=closed,
            reported_counts=reported,
            interpolation=self.assumptions.interpolation,
        )
        return self._against_measure(result, "paid")

    def _case_adequacy(self) -> Reserves:
        incurred, paid, opened = map(self.book._need, ("incurred", "paid", "open_count"))
        trend, notes = self.assumptions.severity_trend, []
        if trend is None:
            trend = severity_trend(paid, self.book._need("closed_count"))
            notes.append(f"The severity trend, {trend:.1%} a year, is that of paid per closed claim. Review it.")
        result = berquist_sherman_case(
            incurred, self._factors_for("incurred"), paid=paid, open_counts=opened, trend=trend
        )
        return self._against_measure(replace(result, notes=(*result.notes, *notes)), "incurred")

    def _selected(self) -> Reserves:
        rules, triangle = self.assumptions.weights, self.book.triangle
        weights, results = weights_by_method(rules, triangle), {}
        for method in weights:
            try:
                results[method] = self.reserves(method)
            except Refusal as refusal:
                raise Refusal(f"The selection gives weight to {method}, which is refused. {refusal}") from None
        selected = select(results, weights)
        notes = (*selected.notes, *idle_weight_notes(rules, triangle))
        return replace(selected, notes=notes, _development=self._development)


_RECIPES: dict[str, Callable[[Valuation], Reserves]] = {
    "chain_ladder": lambda v: chain_ladder_of(v._development),
    "paid_chain_ladder": lambda v: v._against_measure(v._chain_ladder_on("paid"), "paid"),
    "incurred_chain_ladder": lambda v: v._against_measure(v._chain_ladder_on("incurred"), "incurred"),
    "bornhuetter_ferguson": lambda v: v._benktander(1),
    "benktander": lambda v: v._benktander(v.assumptions.iterations),
    "cape_cod": lambda v: cape_cod_of(v._development, v._exposure(), v.assumptions.trend, v.assumptions.decay),
    "counts_times_severity": Valuation._counts_times_severity,
    "berquist_sherman_settlement": Valuation._settlement,
    "berquist_sherman_case": Valuation._case_adequacy,
    "retrospective": lambda v: retrospective_of(v._development, v.assumptions.points, v.assumptions.significance),
    "selected": Valuation._selected,
    "mack": lambda v: mack_of(v._development),
    "merz_wuthrich": lambda v: merz_wuthrich_of(v._development),
    "bootstrap": lambda v: v._bootstrap("ultimate"),
    "bootstrap_one_year": lambda v: v._bootstrap("one_year"),
    "calibrated": lambda v: calibrated_of(v._development, _BASES.get(v.book.measure)),
}
METHODS = tuple(_RECIPES)
