"""A diagonal that was estimated rather than booked."""

from collections.abc import Iterator

import numpy as np

from keelmark.screening.book import AMOUNTS, Mask, ScreenedBook, Suspicion, amount, month
from keelmark.screening.pattern import Floats, column_medians, median

FEWEST_CELLS = 4
BY_CHANCE = 1e-5  # the most that a sign may occur in real amounts


def estimated_diagonals(book: ScreenedBook) -> Iterator[Suspicion]:
    told: set[int] = set()
    for measure in book.among(*AMOUNTS):
        values = book.measures[measure]
        units = _round_units(values)
        for valuation in [valuation for valuation in book.diagonals if valuation not in told]:
            cells = (book.valuations == valuation) & (np.nan_to_num(values) != 0)
            if cells.sum() < 3:
                continue
            likely = _from_previous(book, measure)
            sign: str | None
            if unit := _rounded_to(units, cells):
                sign = f"its {cells.sum()} amounts are round to {amount(unit)}, unlike the rest"
                margin = np.where(units > unit, units, unit) if _by_digits(values[cells], unit) else unit
                likely = np.clip(likely, values - margin / 2, values + margin / 2)
            elif not (sign := _made_by_rule(book, measure, cells[:, 1:])):
                continue
            told.add(valuation)
            problem = (
                f"{measure} at the valuation of {month(valuation)} looks estimated: {sign}. Deliver the booked amounts."
            )
            repair = {measure: np.where(np.isnan(likely), values, likely)}
            if measure == "paid" and "incurred" in book.measures:
                repair["incurred"] = book.measures["incurred"] + repair["paid"] - values
            yield Suspicion(
                "estimated_diagonal", "warning", problem, cells, measure, valuation=valuation, repair=repair
            )


def _from_previous(book: ScreenedBook, measure: str) -> Floats:
    factors = np.exp(np.diff(book.pattern(measure).growth))
    return np.pad(book.measures[measure][:, :-1] * factors, ((0, 0), (1, 0)), constant_values=np.nan)


def _round_units(values: Floats) -> Floats:
    """The largest power of ten that each amount is a multiple of."""
    units = np.where(np.nan_to_num(values) != 0, 1e-7, np.nan)
    for unit in 10.0 ** np.arange(-6, 13):
        multiples = np.abs(values / unit)
        units = np.where((np.abs(multiples - np.round(multiples)) < 1e-6) & (multiples > 0.5), unit, units)
    return units


def _rounded_to(units: Floats, cells: Mask) -> float | None:
    """The unit that nearly all of `cells` are multiples of, where chance could not have made them so."""
    others = units[~cells & ~np.isnan(units)]
    if len(others) < cells.sum():
        return None
    usual = median(others)
    own = np.sort(units[cells])[cells.sum() // 6 :]  # a stray exact amount among them changes nothing
    p_value = np.prod([min((others >= unit).mean() + usual / unit, 1.0) for unit in own])
    return float(own[0]) if own[0] > usual and p_value <= BY_CHANCE else None


def _by_digits(values: Floats, unit: float) -> bool:
    """Rounded to a few leading digits, so that larger amounts are coarser."""
    return bool((np.abs(values) / _round_units(values)).max() < 100 < np.abs(values).max() / unit)


def _made_by_rule(book: ScreenedBook, measure: str, links: Mask) -> str | None:
    """What gives away a diagonal that was worked out from the one before it."""
    pattern = book.pattern(measure)
    links = links & np.isfinite(pattern.links)
    if links.sum() < FEWEST_CELLS:
        return None
    own = pattern.links[links]
    others = np.where(links, np.nan, pattern.links)
    columns = np.nonzero(links)[1]
    usual = column_medians(others)[columns]
    if np.ptp(own) < 2e-3 and (np.abs(usual - own) > 0.02).sum() >= FEWEST_CELLS - 1 and own[0] > -0.5:
        if abs(own[0]) < 1e-9:
            return "it repeats the diagonal before"
        return f"every origin is {np.exp(median(own)):.3g} times the diagonal before" if own[0] < 1 else None
    if _follows_factors(pattern.values, links, pattern.spreads):
        return "it is the diagonal before times the average factors, without any noise"
    settled = (np.abs(usual) < 0.02) & (np.abs(own) > np.maximum(6 * pattern.spreads[columns], 0.02))
    if measure == "paid" and settled.sum() >= 3 and (own[settled] < 0).sum() >= 2 > (others < -0.02).sum() / 2:
        return f"{settled.sum()} settled origins move up and down, as they do on no other diagonal"
    return None


def _follows_factors(values: Floats, links: Mask, spreads: Floats) -> bool:
    misses = []
    for origin, link in np.argwhere(links):
        before = values[:origin, link]
        after = values[:origin, link + 1]
        paired = (before > 0) & (after > 0)
        if paired.sum() >= 2 and spreads[link] * values[origin, link + 1] > 50:  # finer than rounding
            factors = np.array([after[paired].sum() / before[paired].sum(), (after / before)[paired].mean()])
            misses.append(np.abs(np.log(values[origin, link + 1] / values[origin, link] / factors)) / spreads[link])
    return len(misses) >= FEWEST_CELLS and bool(np.max(misses, axis=0).min() < 0.03)
