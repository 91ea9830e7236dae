"""Less history, and errors put in: the changes of the GIRO Data Quality Working Party's experiment (2008).

Each takes a book and returns another.
"""

from collections.abc import Callable
from datetime import date
from functools import partial, reduce

import numpy as np

from keelmark.errors import Refusal
from keelmark.reserving._arguments import require_whole
from keelmark.reserving._arrays import Floats
from keelmark.reserving._data.book import Book
from keelmark.reserving._data.triangle import Triangle, months_until, row_of

__all__ = [
    "estimated_diagonal",
    "giro_scenarios",
    "late_processing",
    "latest_diagonals",
    "mistyped_payment",
    "newest_origins",
    "redefined_counts",
    "wrong_origin",
]

_MONEY = ("paid", "outstanding", "incurred")


def newest_origins(book: Book, count: int) -> Book:
    """Keep only the newest origins, and the ages that they have reached.

    Args:
        book: The `Book` to start from.
        count: How many origins to keep, at least 1.

    Returns:
        A smaller `Book`.

    Source:
        GIRO Data Quality Working Party (2008).
    """
    require_whole("count", count, least=1)
    whole = book.triangle
    values = whole.values[-count:]
    width = np.flatnonzero(~np.isnan(values).all(axis=0)).max(initial=0) + 1
    origins = whole.origins[-count:]
    ages = whole.ages[:width]
    return book._within(Triangle(values[:, :width], origins=origins, ages=ages, origin_months=whole.origin_months))


def latest_diagonals(book: Book, count: int) -> Book:
    """Keep only the latest diagonals, as if the earlier history were lost.

    An origin that ended before them keeps its last amount.

    Args:
        book: The `Book` to start from.
        count: How many diagonals to keep, at least 1. Three diagonals give two link ratios at each age.

    Returns:
        A `Book` of the same shape, in which the earlier cells are unknown.

    Source:
        GIRO Data Quality Working Party (2008).
    """
    require_whole("count", count, least=1)
    triangle = book.triangle
    kept = triangle.valuations >= months_until(triangle, triangle.valuation_dates[-count:][0])
    kept[:, -1] = True
    return book._changed(lambda _, values: np.where(kept, values, np.nan))


def wrong_origin(book: Book, origin: str | int) -> Book:
    """Book the claims of `origin` and of the next each one origin early, at their true valuation dates.

    Args:
        book: The `Book` to start from.
        origin: The label of the first of the two origins, such as 1983.

    Returns:
        A `Book` with every triangle changed, in which the later of the two origins is left with zeros.

    Raises:
        Refusal: If the triangle lacks the origin, or has no origin on one side of it.

    Source:
        GIRO Data Quality Working Party (2008).
    """
    triangle = book.triangle
    row = _row(book, origin)
    if not 0 < row < len(triangle.origins) - 1:
        raise Refusal(f"Origin {origin} needs an origin on either side of it.")
    shift = max(triangle.origin_months // _step(triangle), 1)

    def moved(_: str, values: Floats) -> Floats:
        changed = values.copy()
        changed[row : row + 2] *= 0
        changed[row - 1 : row + 1, shift:] += values[row : row + 2, :-shift]
        return changed

    return book._changed(moved)


def late_processing(book: Book, valuation: date | str | int, share: float = 0.5) -> Book:
    """Book a share of the money that moved in one calendar period in the next.

    Args:
        book: The `Book` to start from.
        valuation: The diagonal that ends the period: a date, or a period such as 1991 or "1991Q2" that stands for its
            end. A date that is on no diagonal changes nothing.
        share: The fraction of the movement that is late. The default is a half.

    Returns:
        A `Book` with that diagonal changed in paid, outstanding, incurred and the book's measure.

    Source:
        GIRO Data Quality Working Party (2008).
    """
    late = book.triangle.valuations == months_until(book.triangle, valuation)
    return book._changed(
        lambda name, values: values - share * late * _movements(values) if name in (*_MONEY, book.measure) else values
    )


def mistyped_payment(book: Book, origin: str | int, age: int, times: float = 10.0) -> Book:
    """Enter one period's payment several times too large, and put it right in the next period.

    Args:
        book: The `Book` to start from.
        origin: The label of the payment's origin.
        age: The age at the end of the payment's period, in months.
        times: What the payment is multiplied by. The default, 10, is a slipped decimal point.

    Returns:
        A `Book` with the error in paid and incurred, or in its measure if it has no paid triangle.

    Raises:
        Refusal: If the triangle has no such origin or age.

    Source:
        GIRO Data Quality Working Party (2008).
    """
    if age not in book.triangle.ages:
        raise Refusal(f"The triangle has no age {age}.")
    cell = _row(book, origin), book.triangle.ages.index(age)
    error = np.zeros(book.triangle.values.shape)
    error[cell] = (times - 1) * _movements(_payments(book))[cell]
    return _with_paid_error(book, error)


def estimated_diagonal(book: Book, nearest: float) -> Book:
    """Round the paid amounts on the latest diagonal, as if they were estimates.

    Args:
        book: The `Book` to start from.
        nearest: The amount to whose multiples they are rounded, such as 1000.

    Returns:
        A `Book` with the error in paid and incurred, or in its measure if it has no paid triangle.

    Source:
        GIRO Data Quality Working Party (2008).
    """
    triangle = book.triangle
    paid = _payments(book)
    latest = triangle.valuations == months_until(triangle, triangle.valuation_dates[-1])
    return _with_paid_error(book, latest * np.nan_to_num((paid / nearest).round() * nearest - paid))


def redefined_counts(book: Book, since: date | str | int, share: float = 0.3) -> Book:
    """Stop counting the claims closed without payment, from one valuation on.

    Args:
        book: The `Book` to start from.
        since: The first valuation on the new definition: a date, or a period such as 1991 or "1991Q2" that stands for
            its end.
        share: The fraction of closed claims that had no payment, by default 30%. If the book has a triangle
            `closed_with_payment`, they are taken from that instead.

    Returns:
        A `Book` with lower reported and closed counts, or the same book if it has no closed counts.

    Source:
        GIRO Data Quality Working Party (2008).
    """
    if "closed_count" not in book.triangles:
        return book
    closed = book.triangles["closed_count"].values
    paying = book.triangles.get("closed_with_payment")
    dropped = share * closed if paying is None else closed - paying.values
    dropped = np.where(book.triangle.valuations >= months_until(book.triangle, since), dropped, 0.0)
    return book._changed(
        lambda name, values: values - dropped if name in ("reported_count", "closed_count") else values
    )


def giro_scenarios(book: Book) -> dict[str, Callable[[Book], Book]]:
    """The GIRO study's scenarios, at the same relative places in this book as in the study's 18 years.

    Args:
        book: The `Book` whose size and payments set the scenarios' dates, origins and rounding.

    Returns:
        A dict of functions from one book to another, for `experiment`. "all_data" changes nothing, and "newest_origins"
        and "latest_diagonals" keep less history. The errors are "wrong_origin", "late_processing", "mistyped_payment",
        "missing_history" (the oldest diagonals are lost), "estimated_diagonal" and "redefined_counts". "all_errors" has
        those six together.

    Raises:
        Refusal: If the book has fewer than five origins, ages or diagonals.

    Source:
        GIRO Data Quality Working Party (2008).
    """
    triangle = book.triangle
    origins = triangle.origins
    dates = triangle.valuation_dates
    if min(len(origins), len(dates), len(triangle.ages)) < 5:
        raise Refusal("The experiment needs at least five origins, ages and diagonals.")

    def scaled(years: int, of: int, least: int) -> int:
        return max(round(years * of / 18), least)

    amounts = np.abs(_payments(book)[~np.isnan(_payments(book))])
    nearest = 10 ** np.floor(np.log10(np.median(amounts[amounts > 0]) / 10)) if amounts.any() else 1.0
    errors: dict[str, Callable[[Book], Book]] = {
        "wrong_origin": partial(wrong_origin, origin=origins[len(origins) // 2]),
        "late_processing": partial(late_processing, valuation=dates[-scaled(5, len(dates), 2)]),
        "mistyped_payment": partial(
            mistyped_payment, origin=origins[-scaled(4, len(origins), 3)], age=triangle.ages[1]
        ),
        "missing_history": partial(latest_diagonals, count=scaled(10, len(dates), 3)),
        "estimated_diagonal": partial(estimated_diagonal, nearest=nearest),
        "redefined_counts": partial(redefined_counts, since=dates[-scaled(4, len(dates), 1)]),
    }
    return {
        "all_data": lambda book: book,
        "newest_origins": partial(newest_origins, count=scaled(6, len(origins), 4)),
        "latest_diagonals": partial(latest_diagonals, count=scaled(3, len(dates), 3)),
        **errors,
        "all_errors": lambda book: reduce(lambda changed, error: error(changed), errors.values(), book),
    }


def _row(book: Book, origin: str | int) -> int:
    row = row_of(book.triangle, origin)
    if row is None:
        raise Refusal(f"The triangle has no origin {origin}.")
    return row


def _step(triangle: Triangle) -> int:
    return triangle.ages[1] - triangle.ages[0] if len(triangle.ages) > 1 else triangle.origin_months


def _payments(book: Book) -> Floats:
    return book.triangles.get("paid", book.triangle).values


def _movements(values: Floats) -> Floats:
    return np.nan_to_num(np.diff(values, axis=1, prepend=0.0))


def _with_paid_error(book: Book, error: Floats) -> Book:
    names = ("paid", "incurred") if "paid" in book.triangles else (book.measure,)
    return book._changed(lambda name, values: values + error if name in names else values)
