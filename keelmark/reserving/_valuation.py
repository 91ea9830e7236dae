"""Every method by name, on one book and one set of assumptions."""

from collections.abc import Callable, Iterator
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
from keelmark.reserving._backtesting.actual_expected import ActualAgainstExpected, actual_against_expected
from keelmark.reserving._count_recipes import case_adequacy_of, counts_times_severity_of, settlement_of
from keelmark.reserving._data.book import EXPOSURES, Book, as_book
from keelmark.reserving._data.by_origin import ByOrigin
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._emergence import CashFlows, cash_flows_of, rebased, timing_caveats
from keelmark.reserving._methods.chain_ladder import chain_ladder_of, pattern_columns
from keelmark.reserving._methods.counts import chain_ladder_on
from keelmark.reserving._methods.expected_loss import benktander_of, cape_cod_of
from keelmark.reserving._methods.retrospective import retrospective_of
from keelmark.reserving._methods.selection import select
from keelmark.reserving._occurrence import Occurrence
from keelmark.reserving._pair_recipes import run_munich, run_paid_incurred, with_best_range
from keelmark.reserving._pattern.factors import Factors
from keelmark.reserving._pattern.notes import whole_period_notes
from keelmark.reserving._pattern.projection import Projection, develop
from keelmark.reserving._position import ReservePosition, latest_beside
from keelmark.reserving._ranges.bootstrap import Horizon, bootstrap_of
from keelmark.reserving._ranges.calibrated import Basis, calibrated_of
from keelmark.reserving._ranges.mack import LognormalReserves, mack_of
from keelmark.reserving._ranges.mack_tests import AssumptionTest, calendar_effect_of, factor_correlation_of
from keelmark.reserving._ranges.one_year import merz_wuthrich_of
from keelmark.reserving._ranges.skewed import SkewedReserves
from keelmark.reserving._reserves import Reserves

if TYPE_CHECKING:
    from keelmark.kernels.chunks import Progress

_BASES: dict[str, Basis] = {"paid": "paid", "incurred": "incurred"}

_WITH_RANGES = ("mack", "merz_wuthrich", "bootstrap", "bootstrap_one_year", "calibrated")
_FROM_EXPOSURE = ("bornhuetter_ferguson", "benktander", "cape_cod")


class Valuation:
    """Every reserving method by name, on one book and one set of assumptions.

    Each method is computed once, when it is first asked for. Every reserve is against the book's measure, whatever the
    method projects. Selected factors and a stated tail belong to that measure, and are not carried to the book's other
    triangles.

    Args:
        book: A `Book`, or a single `Triangle`, which is then known as neither paid nor incurred.
        assumptions: An `Assumptions`. The default is `Assumptions()`.
        progress: A function that the bootstrap calls with the replicates done and their total. By default nothing is
            reported.

    Example:
        >>> from keelmark.reserving import Book, Triangle, Valuation
        >>> paid = Triangle([[100, 200], [150, None]], origins=[2023, 2024], ages=[12, 24])
        >>> incurred = paid.with_values([[180, 200], [260, None]])
        >>> position = Valuation(Book({"paid": paid, "incurred": incurred})).position("chain_ladder")
        >>> position.ultimate.round().tolist(), position.ibnr.round().tolist()
        ([200.0, 300.0], [0.0, 40.0])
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
        """The result of a method, against the book's measure.

        Args:
            method: One of `METHODS`: "chain_ladder", "paid_chain_ladder", "incurred_chain_ladder",
                "bornhuetter_ferguson", "benktander", "cape_cod", "counts_times_severity",
                "berquist_sherman_settlement", "berquist_sherman_case", "retrospective", "munich", "selected",
                "mack", "merz_wuthrich", "bootstrap", "bootstrap_one_year", "calibrated" or "paid_incurred".

        Returns:
            A `Reserves`. For the last six methods it is an `UncertainReserves`, and so it is for "selected" unless
            both "paid_incurred" and "calibrated" are refused.

        Raises:
            Refusal: If the book lacks what the method needs, or the method cannot be estimated from it.
        """
        require_choice("method", method, METHODS)
        if method not in self._results:
            self._results[method] = self._of_what_has_occurred(method) if self._is_part_run else _RECIPES[method](self)
        return self._results[method]

    def unexpired(self, method: str) -> Floats:
        """The expected losses that have not yet occurred, and that the method's reserve leaves out.

        Args:
            method: The name of one of `METHODS`.

        Returns:
            An array by origin. It is all zero unless the assumptions have an `occurrence` and an origin is part run.
        """
        if not self._is_part_run:
            return np.zeros(len(self.book.triangle.origins))
        if method in _WITH_RANGES:  # the whole period's range is not needed, and may be slow to draw
            return np.asarray(self.reserves(method).ultimate * (1 / self._occurred - 1))
        left_out = self._whole.reserves(method).ultimate - self.reserves(method).ultimate
        return np.where(self._occurred < 1, left_out, 0.0)

    def position(self, method: str, *, discount_rate: ArrayLike = 0.0) -> ReservePosition:
        """The method's ultimate as paid, case reserves and IBNR, with the cash flows of what is unpaid.

        Args:
            method: The name of one of `METHODS`.
            discount_rate: A yearly rate as a fraction, or a list of spot rates for terms of 1, 2, 3 ... years,
                interpolated between them and level beyond. The default, 0, does not discount.

        Returns:
            A `ReservePosition`. Its paid and incurred are unknown unless the book's measure is one of the two.
        """
        result = self.reserves(method)
        paid = latest_beside(self.book, result, "paid")
        notes = list(result.notes)
        occurred = self._occurred * result._development.layout.begun
        flows = None
        if not np.isnan(paid).all():
            try:
                flows = self.cash_flows(method, discount_rate=discount_rate)
                if self.book.measure == "incurred":
                    notes += timing_caveats(self._chain_ladder_on("paid"))
            except Refusal as refusal:
                notes.append(f"There are no cash flows. {refusal}")
        return ReservePosition(
            method=method,
            measure=self.book.measure,
            valued_at=self.book.triangle.valuation_dates[-1],
            origins=result.origins,
            paid=paid,
            incurred=latest_beside(self.book, result, "incurred"),
            ultimate=result.ultimate,
            occurred=occurred,
            unexpired=self.unexpired(method),
            premium=np.asarray(self.book.exposures.get("premium", np.nan)) * occurred,
            cash_flows=flows,
            notes=tuple(notes),
        )

    def pattern(self) -> pd.DataFrame:
        """The development pattern by age, as `ChainLadder.pattern`, even where the chain ladder itself is refused."""
        return pd.DataFrame(pattern_columns(self._development))

    def link_ratios(self) -> pd.DataFrame:
        """A row per link ratio: its `origin`, the `age` it starts from, the `ratio`, and whether it was `used`."""
        layout = self._development.layout
        links = self._development.links
        cells = layout.triangle.values[:, layout.columns]
        rows, columns = np.nonzero(layout.paired & (cells[:, :-1] != 0))
        ratios = cells[rows, columns + 1] / cells[rows, columns]
        origins = np.array(layout.triangle.origins, dtype=object)[rows]
        return pd.DataFrame(
            {"origin": origins, "age": layout.ages[columns], "ratio": ratios, "used": links.used[rows, columns]}
        )

    def assumption_test(self, test: str) -> AssumptionTest:
        """Run one of Mack's tests of the chain ladder's assumptions on the book's measure.

        Args:
            test: "factor_correlation" or "calendar_effect".

        Returns:
            An `AssumptionTest`.

        Raises:
            Refusal: If too few link ratios vary.
        """
        tests = {"factor_correlation": factor_correlation_of, "calendar_effect": calendar_effect_of}
        require_choice("test", test, list(tests))
        return tests[test](self._development)

    def cash_flows(self, method: str, *, discount_rate: ArrayLike = 0.0) -> CashFlows:
        """The expected payments of all that is unpaid, by origin and future year.

        On incurred that is the ultimate less paid, and follows the paid pattern.

        Args:
            method: The name of one of `METHODS`.
            discount_rate: A yearly rate as a fraction, or a list of spot rates for terms of 1, 2, 3 ... years,
                interpolated between them and level beyond. The default, 0, does not discount.

        Returns:
            A `CashFlows`.

        Raises:
            Refusal: If what is unpaid is not known: the measure is incurred and there is no paid triangle to project,
                or it is neither paid nor incurred and stands beside a paid triangle.
        """
        measure = self.book.measure
        if measure not in ("paid", "incurred") and "paid" in self.book.triangles:
            raise Refusal(
                f"It is not known how {measure} stands to the paid triangle, and so what is unpaid. "
                "If it holds paid or incurred amounts, give it that name."
            )
        paid = self._chain_ladder_on("paid") if measure == "incurred" else None
        occurrence = self.assumptions.occurrence or Occurrence()
        return cash_flows_of(self.reserves(method), discount_rate, paid, occurrence, self._occurred)

    def as_of(self, day: date | str | int) -> "Valuation":
        """The same assumptions on the data of an earlier date. It is for whole periods, as what followed is.

        Args:
            day: The earlier valuation: a date, or a period such as 1991 or "1991Q2" that stands for its end.

        Returns:
            Another `Valuation`, in which each origin keeps any expected loss that was stated for it.

        Raises:
            Refusal: If nothing was known by then.
        """
        if day not in self._earlier:
            given = self._whole.assumptions._fixed_by_origin(self.book.triangle)
            self._earlier[day] = Valuation(self.book.as_of(day), given)
        return self._earlier[day]

    def actual_against_expected(self, method: str, *, since: date | str | int | None = None) -> ActualAgainstExpected:
        """Compare the movement since an earlier valuation with what the same method expected then.

        It is for whole periods, since the movement of an origin that was part run includes its later losses.

        Args:
            method: The name of one of `METHODS`.
            since: The earlier valuation: a date, or a period such as 1991 or "1991Q2" that stands for its end. The
                default is the diagonal before the latest.

        Returns:
            An `ActualAgainstExpected`.

        Raises:
            Refusal: If there is no diagonal by `since` or none after it, or the method is refused at either date.
        """
        dates = self.book.triangle.valuation_dates
        if since is None and len(dates) < 2:
            raise Refusal("The triangle has no earlier diagonal to compare with.")
        return actual_against_expected(self.as_of(since or dates[-2]).reserves(method), self._whole.reserves(method))

    def simulate_change(self, method: str, *, horizon: Horizon, simulations: int, seed: int) -> Floats:
        """Draw the change in the total reserve against its mean, as a measure of reserve risk.

        Args:
            method: "bootstrap", "mack", "calibrated", "paid_incurred" or "selected".
            horizon: "ultimate" for the whole run-off, or "one_year". Over one year the bootstrap reserves again, Mack
                becomes Merz-Wüthrich, and the others' draws are scaled by their `one_year_share`.
            simulations: The number of draws, at least 2.
            seed: A whole number that fixes the draws.

        Returns:
            An array of undiscounted amounts, one for each draw. Above zero, the reserve was too low.

        Raises:
            Refusal: If the method cannot be estimated from the triangle, or would leave an origin out.
        """
        require_choice("method", method, ("bootstrap", "mack", "calibrated", "paid_incurred", "selected"))
        require_choice("horizon", horizon, get_args(Horizon))
        require_whole("simulations", simulations, least=2)
        if method == "bootstrap":
            totals = bootstrap_of(self._projected, horizon, simulations, seed, None, self._progress)._complete().totals
            return np.asarray(totals - totals.mean())
        result = _RECIPES["merz_wuthrich" if (method, horizon) == ("mack", "one_year") else method](self)._complete()
        if not isinstance(result, SkewedReserves | LognormalReserves):
            raise Refusal(result.notes[-1])
        share = result.one_year_share if isinstance(result, SkewedReserves) and horizon == "one_year" else 1.0
        draws = np.random.default_rng(derive_seed(seed, method)).standard_normal(simulations)
        for part in np.array_split(draws, simulations // 100_000 + 1):
            part[:] = share * (result._at(part) - result.reserve.sum())
        return draws

    @cached_property
    def _development(self) -> Projection:
        return develop(self.book.triangle, self.assumptions.factors)

    @cached_property
    def _occurred(self) -> Floats:
        """By origin. It is never less than the share that the pattern says has been paid or reported already."""
        if self.assumptions.occurrence is None:
            return np.ones(len(self.book.triangle.origins))
        development = self._development
        seen = development.developed(development.start) / np.nanmax(development.pattern)
        return np.fmax(self.assumptions.occurrence._at_valuation(development.layout), seen)

    @property
    def _is_part_run(self) -> bool:
        return bool((self._occurred < 1).any())

    @cached_property
    def _projected(self) -> Projection:
        return self._development.for_share(self._occurred) if self._is_part_run else self._development

    @cached_property
    def _whole(self) -> "Valuation":
        """For every origin's whole period."""
        if self.assumptions.occurrence is None:
            return self
        whole = Valuation(self.book, replace(self.assumptions, occurrence=None), progress=self._progress)
        whole._development = self._development
        if not self._is_part_run:
            whole._results = self._results
        return whole

    def _of_what_has_occurred(self, method: str) -> Reserves:
        development = self._development
        if method in _WITH_RANGES:
            result = _RECIPES[method](self)._less(
                (development.latest - self._projected.latest) * ~development.unprojected
            )
            result = replace(result, latest=development.latest)
        elif method in _FROM_EXPOSURE or method in ("selected", "paid_incurred"):
            result = _RECIPES[method](self)
        else:
            result = self._whole.reserves(method)
            result = replace(
                result, reserve=result.reserve - (1 - self._occurred) * result.ultimate * ~result.unprojected
            )
        untrue = set(whole_period_notes(development.layout))
        notes = [*(note for note in result.notes if note not in untrue), *self._part_run_notes(result)]
        return replace(result, notes=tuple(dict.fromkeys(notes)))

    def _part_run_notes(self, result: Reserves) -> Iterator[str]:
        for origin, share, is_unknown in zip(result.origins, self._occurred, result.unprojected, strict=True):
            if share < 1 and not is_unknown:
                yield f"Origin {origin} is reserved for the {share:.0%} of its losses that have occurred."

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
        if measure == self.book.measure:
            return chain_ladder_of(self._development)
        return chain_ladder_on(f"{measure} triangle", self.book._need(measure), self._factors_for(measure))

    def _benktander(self, iterations: int) -> Reserves:
        given = self.assumptions
        return benktander_of(
            self._development, self._exposure(), given.expected, given.trend, iterations, self._occurred
        )

    def _bootstrap(self, horizon: Horizon) -> Reserves:
        given = self.assumptions
        return bootstrap_of(self._projected, horizon, given.simulations, given.seed, None, self._progress)

    def _selected(self) -> Reserves:
        rules = self.assumptions.weights
        triangle = self.book.triangle
        weights = weights_by_method(rules, triangle)
        results = {}
        for method in weights:
            try:
                results[method] = self.reserves(method)
            except Refusal as refusal:
                raise Refusal(
                    f"The selection gives weight to {method}, which is refused. {refusal}", advice=refusal.advice
                ) from None
        selected = select(results, weights)
        notes = (*selected.notes, *idle_weight_notes(rules, triangle))
        return with_best_range(self, replace(selected, notes=notes, _development=self._development))


_RECIPES: dict[str, Callable[[Valuation], Reserves]] = {
    "chain_ladder": lambda v: chain_ladder_of(v._development),
    "paid_chain_ladder": lambda v: v._against_measure(v._chain_ladder_on("paid"), "paid"),
    "incurred_chain_ladder": lambda v: v._against_measure(v._chain_ladder_on("incurred"), "incurred"),
    "bornhuetter_ferguson": lambda v: v._benktander(1),
    "benktander": lambda v: v._benktander(v.assumptions.iterations),
    "cape_cod": lambda v: cape_cod_of(
        v._development, v._exposure(), v.assumptions.trend, v.assumptions.decay, v._occurred
    ),
    "counts_times_severity": counts_times_severity_of,
    "berquist_sherman_settlement": settlement_of,
    "berquist_sherman_case": case_adequacy_of,
    "retrospective": lambda v: retrospective_of(v._development, v.assumptions.points, v.assumptions.significance),
    "munich": run_munich,
    "selected": Valuation._selected,
    "mack": lambda v: mack_of(v._projected),
    "merz_wuthrich": lambda v: merz_wuthrich_of(v._projected),
    "bootstrap": lambda v: v._bootstrap("ultimate"),
    "bootstrap_one_year": lambda v: v._bootstrap("one_year"),
    "calibrated": lambda v: calibrated_of(v._projected, _BASES.get(v.book.measure)),
    "paid_incurred": run_paid_incurred,
}
METHODS = tuple(_RECIPES)
