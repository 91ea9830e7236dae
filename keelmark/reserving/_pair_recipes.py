"""How a valuation runs the methods that read paid and incurred together, and finds a range for its selection."""

from dataclasses import replace
from typing import TYPE_CHECKING

from keelmark.errors import Refusal
from keelmark.reserving._data.book import Book
from keelmark.reserving._data.triangle import Triangle
from keelmark.reserving._methods.selection import Selected
from keelmark.reserving._paid_incurred.method import PaidIncurred, paid_incurred_of
from keelmark.reserving._paid_incurred.munich import Munich, munich
from keelmark.reserving._paid_incurred.pair import Measure
from keelmark.reserving._ranges.selected import with_range
from keelmark.reserving._ranges.skewed import SkewedReserves

if TYPE_CHECKING:
    from keelmark.reserving._valuation import Valuation

_LENDERS = ("paid_incurred", "calibrated")  # the ranges that held on real outcomes, the better one first


def run_munich(valuation: "Valuation") -> Munich:
    paid, incurred, measure = _both(valuation.book)
    return munich(paid, incurred, valuation.assumptions.factors, measure=measure)


def run_paid_incurred(valuation: "Valuation") -> PaidIncurred:
    paid, incurred, measure = _both(valuation.book)
    try:
        premium = valuation._exposure()
    except Refusal:
        premium = None  # the result's notes say so
    projected = valuation._projected
    choices = valuation.assumptions.factors
    return paid_incurred_of(paid, incurred, choices, premium, measure, projected.occurred, projected.stop_ages)


def with_best_range(valuation: "Valuation", selected: Selected) -> Selected:
    """A method that the selection weights comes first. A selection stands even where there is no range."""
    reason = "No method with a fitted range covers the same origins."
    for method in sorted(_LENDERS, key=lambda name: name not in selected.weights):
        try:
            lender = valuation.reserves(method)
        except Refusal as refusal:
            reason = f"{method} is refused: {str(refusal).partition('. ')[0].rstrip('.')}."
            continue
        if isinstance(lender, SkewedReserves) and (lender.unprojected == selected.unprojected).all():
            note = f"The selection's range is that of {method}, moved to the selected reserve and widened by the move."
            return with_range(replace(selected, notes=(note, *selected.notes)), method, lender)
    return replace(selected, notes=(*selected.notes, f"The selection has no range. {reason}"))


def _both(book: Book) -> tuple[Triangle, Triangle, Measure]:
    paid = book._need("paid")
    incurred = book._need("incurred")
    if book.measure not in ("paid", "incurred"):
        raise Refusal(f"The method projects paid or incurred, and the measure is {book.measure}. Use another method.")
    return paid, incurred, "paid" if book.measure == "paid" else "incurred"
