"""Where a triangle's known cells lie: the ages that factors link, and how far each origin has come."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from keelmark._wording import some_of
from keelmark.errors import Refusal
from keelmark.reserving._arrays import Mask
from keelmark.reserving._data.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Layout:
    """It depends on which cells are known and not on their amounts, so many triangles can share one."""

    triangle: Triangle
    columns: NDArray[np.intp]
    """The triangle's columns that factors link. Link k leads from `columns[k]` to `columns[k + 1]`."""
    ages: NDArray[np.int64]
    paired: Mask
    """By origin and link: whether both ends are known."""
    latest_column: NDArray[np.intp]
    latest_age: NDArray[np.int64]
    begun: Mask
    """False for an origin with nothing known that starts after the last diagonal."""
    valuation: int
    """The last diagonal, on the scale of `Triangle.valuations`."""
    step: int
    """The months between ages. The first and the last link may be shorter."""

    @cached_property
    def ahead(self) -> Mask:
        """By origin and link: whether the origin has yet to complete it."""
        return np.asarray((self.latest_age[:, None] < self.ages[1:]) & self.begun[:, None])

    @property
    def is_regular(self) -> bool:
        return len(self.columns) == len(self.triangle.ages)

    def ages_at(self, valuation: int) -> NDArray[np.int64]:
        return valuation - self.triangle.origin_months * np.arange(len(self.begun))

    def name_link(self, link: int) -> str:
        if link == len(self.ages) - 1:
            return f"beyond age {self.ages[-1]}"
        return f"from age {self.ages[link]} to {self.ages[link + 1]}"

    def name_links(self, chosen: Mask) -> str:
        edges = self.ages[np.flatnonzero(np.diff(chosen, prepend=False, append=False))].reshape(-1, 2)
        return "from age " + " and from ".join(f"{first} to {last}" for first, last in edges)

    def name_origins(self, chosen: Mask) -> str:
        return name_origins(self.triangle.origins, chosen)


def lay_out(triangle: Triangle, *, has_curve: bool = False) -> Layout:
    """A tail curve is fitted to whole steps, and itself covers any part of one at the end."""
    known = ~np.isnan(triangle.values)
    begun = begun_origins(triangle)
    blank = begun & ~known.any(axis=1)
    if blank.any():
        raise Refusal(
            f"Nothing is known for {name_origins(triangle.origins, blank)}, so the total would have a "
            "part missing. Supply the amounts, or zeros if there were no claims."
        )
    latest_column = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    ages = np.array(triangle.ages)
    columns = _linked_columns(known, int(ages[1] - ages[0])) if len(ages) > 1 else np.arange(1)
    step = int(ages[columns[-1]] - ages[columns[-2]]) if len(ages) > 1 else triangle.origin_months
    if latest_column.min() < columns[0]:
        columns = np.append(latest_column.min(), columns)
    oldest = latest_column[begun].max()
    if oldest > columns[-1] and not has_curve and (known[:, columns[-1]] & known[:, oldest]).any():
        columns = np.append(columns, oldest)  # the oldest origin's movement since the last year end
    paired = known[:, columns[:-1]] & known[:, columns[1:]]
    valuation = int(triangle.valuations[known].max())
    return Layout(triangle, columns, ages[columns], paired, latest_column, ages[latest_column], begun, valuation, step)


def begun_origins(triangle: Triangle) -> Mask:
    """Those that start before the last diagonal; all, if nothing is known."""
    valuations = triangle.valuations[~np.isnan(triangle.values)]
    starts = triangle.origin_months * np.arange(len(triangle.origins))
    return np.asarray(starts < (valuations.max() if valuations.size else np.inf))


def _linked_columns(known: Mask, step: int) -> NDArray[np.intp]:
    """All of them, unless the history is on a coarser grid: year ends, say, before a diagonal in June."""

    def is_linked(columns: NDArray[np.intp]) -> bool:
        return len(columns) > 1 and bool((known[:, columns[:-1]] & known[:, columns[1:]]).any(axis=0).all())

    every = np.arange(known.shape[1])
    if step == 12 or is_linked(every):
        return every
    filled = every[known.any(axis=0)]
    strides = [months // step for months in (3, 6, 12) if months > step and months % step == 0]
    grids = [filled[filled % stride == phase] for stride in strides for phase in range(stride)]
    # A thin majority would be a sample of the origins rather than the history of them all.
    fitting = [
        grid
        for grid in grids
        if is_linked(grid) and np.ptp(np.diff(grid)) == 0 and known[:, grid].sum() >= 0.5 * known.sum()
    ]
    return max(fitting, key=lambda grid: known[:, grid].sum(), default=every)


def name_origins(origins: tuple[str, ...], chosen: Mask) -> str:
    labels = [origins[row] for row in np.flatnonzero(chosen)]
    return f"{'origins' if len(labels) > 1 else 'origin'} {some_of(labels)}"
