"""Slow changes in how claims are settled and reserved, which bias the chain ladder."""

from collections.abc import Iterator

import numpy as np

from keelmark.screening.book import COUNTS, ScreenedBook, Suspicion
from keelmark.screening.pattern import Floats, column_medians, logarithm, median, rise

FEWEST_ORIGINS = 6
SIGNIFICANT = 2.58  # Kendall's trend test, at 1% two-sided
RECENT_DIAGONALS = 3


def settlement_speed(book: ScreenedBook) -> Iterator[Suspicion]:
    if len(book.among(*COUNTS)) == 2:
        reported, closed = (book.measures[name] for name in COUNTS)
        measure = "closed_count"
        change = _drift(np.where(reported > 0, closed / reported, np.nan), least=0.05)
        evidence = f"the share of reported claims that is closed at a given age has moved {100 * change:+.0f} points"
    elif "paid" in book.measures:
        measure = "paid"
        change = -_drift(book.pattern("paid").links, least=0.1)
        evidence = f"the early paid link ratios have moved {np.expm1(-change):+.0%}"
    else:
        return
    if change:
        way, bias = ("faster", "overstates") if change > 0 else ("more slowly", "understates")
        problem = (
            f"claims are being settled {way}: from the oldest origins to the newest, {evidence}. The paid chain "
            f"ladder then {bias} the reserve. Use recent factors, or Berquist-Sherman."
        )
        yield _suspicion(book, "settlement_drift", problem, measure, "paid")


def case_adequacy(book: ScreenedBook) -> Iterator[Suspicion]:
    if len(book.among("paid", "incurred")) < 2:
        return
    paid = book.measures["paid"]
    counts = book.among(*COUNTS)
    outstanding = book.measures["incurred"] - paid
    if len(counts) == 2:
        reported, closed = (book.measures[name] for name in counts)
        # What a claim closed in the next period costs is what an open one should be reserved near.
        per_open = logarithm(outstanding / (reported - closed))[:, :-1]
        strength = per_open - logarithm(np.diff(paid, axis=1) / np.diff(closed, axis=1))
        what = "the average case reserve, against what the claims closed next go on to cost,"
    else:
        later = np.exp(book.pattern("incurred").completed[:, -1:])
        strength = logarithm(outstanding / (later - paid))[:, :-1]
        strength[np.isnan(book.measures["incurred"][:, 1:])] = np.nan
        what = "case reserves, against what is now thought to have been unpaid,"
    if change := _drift(strength, least=0.15):
        way, bias = ("stronger", "overstates") if change > 0 else ("weaker", "understates")
        problem = (
            f"case reserves are getting {way}: from the oldest origins to the newest, {what} moved "
            f"{np.expm1(change):+.0%}. The incurred chain ladder then {bias} the reserve. Use recent factors, or "
            "Berquist-Sherman."
        )
        yield _suspicion(book, "case_adequacy_drift", problem, "incurred", "incurred")


def _drift(ratios: Floats, *, least: float) -> float:
    """The change from the first origin to the last in the early ages, or 0 if it is small or may be chance.

    An origin's ages move together, so each origin counts once.
    """
    early = ratios[:, : max(ratios.shape[1] // 3, 1)]
    if not early.size:
        return 0.0
    series = column_medians((early - column_medians(early)).T)
    places = np.flatnonzero(np.isfinite(series))
    count = len(places)
    if count < FEWEST_ORIGINS:
        return 0.0
    agreement = np.sign(np.tril(np.subtract.outer(series[places], series[places]))).sum()
    score = (abs(agreement) - 1) / np.sqrt(count * (count - 1) * (2 * count + 5) / 18)
    change = rise(series, places) * (places[-1] - places[0])
    return float(change) if score >= SIGNIFICANT and abs(change) >= least else 0.0


def _suspicion(book: ScreenedBook, check: str, problem: str, measure: str, priced: str) -> Suspicion:
    """It is priced by setting aside all but the latest diagonals."""
    periods_a_year = max(round(12 / median(np.diff(book.diagonals).astype(float))), 1)
    old = book.valuations < book.diagonals[-min((RECENT_DIAGONALS - 1) * periods_a_year + 1, len(book.diagonals))]
    repair = {name: np.full(old.shape, np.nan) for name in book.among(priced)}
    return Suspicion(check, "warning", problem, old, measure, repair=repair, mends=False)
