"""The methods that need claim counts, on a valuation's book and assumptions."""

from dataclasses import replace
from typing import TYPE_CHECKING

from keelmark.reserving._methods.berquist_sherman import (
    berquist_sherman_case,
    berquist_sherman_settlement,
    severity_trend,
)
from keelmark.reserving._methods.counts import counts_times_severity
from keelmark.reserving._reserves import Reserves

if TYPE_CHECKING:
    from keelmark.reserving._valuation import Valuation


def counts_times_severity_of(valuation: "Valuation") -> Reserves:
    book = valuation.book
    counts = book._need("reported_count" if "reported_count" in book.triangles else "closed_count")
    return counts_times_severity(book.triangle, valuation.assumptions.factors, counts=counts)


def settlement_of(valuation: "Valuation") -> Reserves:
    paid, closed, reported = map(valuation.book._need, ("paid", "closed_count", "reported_count"))
    result = berquist_sherman_settlement(
        paid,
        valuation._factors_for("paid"),
        closed_counts=closed,
        reported_counts=reported,
        interpolation=valuation.assumptions.interpolation,
    )
    return valuation._against_measure(result, "paid")


def case_adequacy_of(valuation: "Valuation") -> Reserves:
    incurred, paid, opened = map(valuation.book._need, ("incurred", "paid", "open_count"))
    trend = valuation.assumptions.severity_trend
    notes = []
    if trend is None:
        trend = severity_trend(paid, valuation.book._need("closed_count"))
        notes.append(f"The severity trend, {trend:.1%} a year, is that of paid per closed claim. Review it.")
    result = berquist_sherman_case(
        incurred, valuation._factors_for("incurred"), paid=paid, open_counts=opened, trend=trend
    )
    return valuation._against_measure(replace(result, notes=(*result.notes, *notes)), "incurred")
