"""What a suspicion costs: the change in the chain-ladder reserve when it is set right."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from keelmark.screening.book import AMOUNTS, ScreenedBook, Suspicion
from keelmark.screening.pattern import Floats


def priced(book: ScreenedBook, suspicion: Suspicion, preferred: str | None = None) -> Suspicion:
    """With its impact: the reserve as delivered less the reserve after the repair."""
    touched = [name for name in book.among(*AMOUNTS) if name in suspicion.repair]
    if not touched:
        return suspicion
    measure = preferred if preferred in touched else touched[0]
    change = reserve(book, measure) - reserve(book.with_repair(suspicion), measure)
    return replace(suspicion, impact=change, priced_on=measure) if np.isfinite(change) else suspicion


def cell_impact(book: ScreenedBook, measure: str, origin: int, age: int, *, right: float | None = None) -> float | None:
    """The impact of one cell, against its `right` value or else one imputed from its neighbours."""
    values = book.measures[measure]
    if right is None:
        with np.errstate(all="ignore"):
            right = np.nan if np.isnan(values[origin, age]) else book.pattern(measure).imputed(origin, age)
    if np.isnan(right):
        return None
    repair = {measure: np.full(values.shape, right)}
    return priced(book, Suspicion("", "warning", "", book.mask(origin, age), repair=repair)).impact


def reserve(book: ScreenedBook, measure: str) -> float:
    """The volume-weighted ultimate with no tail, less what is paid where the book says. NaN if there is none."""
    values = book.measures[measure]
    before = values[:, :-1]
    after = values[:, 1:]
    paired = ~np.isnan(before + after)
    with np.errstate(all="ignore"):
        factors = np.where(paired, after, 0).sum(axis=0) / np.where(paired, before, 0).sum(axis=0)
        to_ultimate = np.append(np.cumprod(factors[::-1])[::-1], 1.0)
        latest, columns = _latest(values)
        ultimate = np.where(latest == 0, 0, latest * to_ultimate[columns]).sum()
    return float(ultimate - _latest(book.measures.get("paid", values))[0].sum())


def _latest(values: Floats) -> tuple[Floats, NDArray[np.int64]]:
    columns = np.where(np.isnan(values), 0, np.arange(values.shape[1])).max(axis=1)
    return np.nan_to_num(values[np.arange(len(values)), columns]), columns
