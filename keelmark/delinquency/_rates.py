"""Claim rates by status and cell, where thin cells borrow from their parents."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from keelmark.delinquency._experience import (
    CLAIM,
    CURE,
    UNRESOLVED,
    LoanMonths,
    chain_rate,
    incidence_rate,
    jeffreys_error,
    maximum_rate,
    resolved_rate,
)
from keelmark.delinquency._frames import Floats, Places, numbers, require_columns
from keelmark.errors import DataError, Refusal, UsageError

Basis = Literal["estimated", "resolved", "maximum"]
WHOLE = ""
SEPARATOR = " / "


@dataclass(frozen=True)
class ClaimRates:
    """The chance of a claim by delinquency status and cell, from `claim_rates`."""

    statuses: tuple[str, ...]
    """The delinquency statuses, in the order of the table."""
    cells: tuple[str, ...]
    """The paths of the cells and of their parents, parents first. The whole book is ""."""
    _columns: dict[str, Floats] = field(repr=False)
    _deviations: Floats = field(repr=False)  # a row for each rate; its square sums to the variance
    _root_parent: str | None = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each status in each cell, in each of its parents, and in the whole, whose `cell` is null.

        - `delinquent` counts loan-months, and `resolved_trips` the trips that ended in a cure or a claim.
        - `resolved_rate` is claims over cures and claims. `max_rate` counts all that is unresolved as claims.
        - `own_rate` is the cell's rate on the chosen basis, and `credibility` its weight.
        - `claim_rate` is the rate to use, with its `std_error`. `borrowed_from` names what has the rest of the weight.
        """
        cells = [cell for cell in self.cells for _ in self.statuses]
        parents = (_parent(cell) or "all loans" if cell else self._root_parent for cell in cells)
        thin = self._columns["credibility"] < 1
        return pd.DataFrame(
            {
                "cell": [cell or None for cell in cells],
                "status": self.statuses * len(self.cells),
                **self._columns,
                "std_error": np.where(
                    np.isnan(self._columns["claim_rate"]), np.nan, np.sqrt((self._deviations**2).sum(axis=1))
                ),
                "borrowed_from": [parent if borrows else None for parent, borrows in zip(parents, thin, strict=True)],
            }
        )

    def predict(self, loans: pd.DataFrame) -> Floats:
        """The chance of a claim for each row's status and cell.

        Args:
            loans: A DataFrame with `status` and, optionally, `cell`. A new cell takes its parent's rate, and a row with
                no cell that of the whole.

        Returns:
            An array of probabilities, one for each row.

        Raises:
            Refusal: If the history does not show how loans in a row's status end.
        """
        rates = self._columns["claim_rate"][self._places(loans)]
        if np.isnan(rates).any():
            raise _unseen(loans["status"].iloc[int(np.isnan(rates).argmax())])
        return rates

    def deviations(self, loans: pd.DataFrame, weights: Floats) -> Floats:
        """Independent errors of `sum(weights * predict(loans))`, each of one standard deviation.

        Args:
            loans: A DataFrame, as for `predict`.
            weights: An array with a number for each row, such as its cost if it claims.

        Returns:
            An array with an entry for each independent source of error. Its squares add up to the variance of the sum.
            It is NaN if the tallies were not dealt into groups.
        """
        totals = np.bincount(self._places(loans), weights, len(self._deviations))
        return np.asarray((totals[:, None] * self._deviations).sum(axis=0))

    @cached_property
    def _cell_places(self) -> dict[str, int]:
        return {cell: place for place, cell in enumerate(self.cells)}

    def _places(self, loans: pd.DataFrame) -> Places:
        require_columns(loans, "loans", "status")
        status = _places_in(self.statuses, loans["status"])
        if (status < 0).any():
            raise _unseen(loans["status"].iloc[int(status.argmin())])
        codes, cells = _cells(loans)
        known = self._cell_places
        nearest = np.array([next(known[up] for up in _lineage(cell) if up in known) for cell in cells], dtype=np.intp)
        return nearest[codes] * len(self.statuses) + status


def claim_rates(
    tallies: pd.DataFrame,
    *,
    statuses: Sequence[str] | None = None,
    basis: Basis = "estimated",
    full_credibility: float = 100,
) -> ClaimRates:
    """Estimate, by status and cell, the chance that a delinquent loan-month's trip ends in a claim.

    `tallies` has a row for each delinquent loan-month, or for `count` alike:

    - `status`, and `fate`: cure, claim, or anything else for a trip that is unresolved;
    - `months` until the cure or claim or, if unresolved, until the trip was last seen, in `last_status`;
    - `next_status`: a month later; cure or claim; or null if that month was not seen;
    - `trips` (optional): how many of these are their trip's first month in this status; by default all;
    - `cell` (optional): a path such as "West / >90", whose parent is "West";
    - `group` (optional): loans dealt into numbered groups at random, for a jackknife. Without it the errors are
      unknown;
    - `chosen` (optional): false for months that count in the roll rates alone, such as those of a status that is not
      reserved for but that trips pass through.

    A cell with n resolved trips gives its own rate a weight of `sqrt(n / full_credibility)`, at most 1, and its
    parent's the rest. On the estimated basis, the parent of the whole is the rate that the roll rates imply.

    Args:
        tallies: A DataFrame with the columns above.
        statuses: The names of the delinquency statuses, in the order wanted. The default is all that occur, sorted as
            text.
        basis: "estimated", the default, is the cumulative incidence of a claim: an unresolved trip counts for as long
            as it was seen, and the roll rates complete what outlasts the history. "resolved" is claims over cures and
            claims, which is too low while trips are open, since cures come sooner. "maximum" counts every unresolved
            trip as a claim.
        full_credibility: The number of resolved trips in a status at which a cell's own rate stands alone.

    Returns:
        A `ClaimRates`, which `reserve` takes as its model.

    Raises:
        UsageError: If a column is missing, `basis` is unknown, or `full_credibility` is not above 0.
        DataError: If a row lacks a status from among `statuses`, a positive count, or whole months.
        Refusal: If there are no tallies, or none is chosen.

    Source:
        Havlicek and Mrotek (2008) for the resolved and maximum rates; Aalen and Johansen (1978) for the estimate.

    Example:
        >>> import pandas as pd
        >>> from keelmark.delinquency import claim_rates
        >>> columns = ["status", "fate", "months", "last_status", "next_status", "count"]
        >>> rows = [
        ...     ("30", "cure", 1, None, "cure", 500),
        ...     ("30", "open", 1, "60", "60", 250),
        ...     ("30", "claim", 2, None, "60", 200),
        ...     ("30", "cure", 2, None, "60", 50),
        ... ]
        >>> table = claim_rates(pd.DataFrame(rows, columns=columns)).to_frame().set_index("status")
        >>> # Half outlast the first month, and 200 of the 250 seen after it claim: 40%.
        >>> table.loc["30", ["resolved_rate", "claim_rate", "max_rate"]].astype(float).round(3).tolist()
        [0.267, 0.4, 0.45]
    """
    if basis not in ("estimated", "resolved", "maximum"):
        raise UsageError(f'basis must be "estimated", "resolved" or "maximum", not {basis!r}.')
    if not full_credibility > 0:
        raise UsageError(f"full_credibility must be above 0, not {full_credibility}.")
    require_columns(tallies, "tallies", "status", "fate", "months", "last_status", "next_status")
    if tallies.empty:
        raise Refusal("No loan has been delinquent, so there is no claim rate.")
    seen = {
        str(name) for column in ("status", "last_status", "next_status") for name in tallies[column].dropna().unique()
    }
    names = tuple(name for name in statuses or sorted(seen - {"cure", "claim"}) if name in seen)
    whole = _experience(tallies, names)
    chain = chain_rate(whole) if basis == "estimated" else None

    chosen = np.flatnonzero(numbers(tallies, "chosen", 1) > 0)
    if not len(chosen):
        raise Refusal("No tally is chosen, so there is no claim rate.")
    members = {cell: chosen[rows] for cell, rows in _members(tallies.take(chosen)).items()}
    blended: dict[str, tuple[Floats, Floats]] = {}
    columns = defaultdict(list)
    for cell, rows in members.items():
        experience = whole.take(rows)
        resolved = resolved_rate(experience)
        maximum = maximum_rate(experience)
        own = incidence_rate(experience, chain) if chain is not None else resolved if basis == "resolved" else maximum
        ended = experience.trips * (experience.fate != UNRESOLVED)
        trips = np.bincount(experience.status, ended, len(names)).astype(np.float64)
        deviations = _deviations(own, trips)
        if cell:
            parent, inherited = blended[_parent(cell)]
        else:
            parent, inherited = (np.nan * trips, deviations) if chain is None else (chain[0], _deviations(chain, trips))
        weight = np.sqrt(trips / full_credibility).clip(max=1)
        weight = np.where(np.isnan(own[0]), 0, np.where(np.isnan(parent), 1, weight))
        rate = np.where(weight == 1, own[0], weight * np.nan_to_num(own[0]) + (1 - weight) * parent)
        blended[cell] = rate, weight[:, None] * deviations + (1 - weight[:, None]) * inherited
        figures = {
            "delinquent": np.bincount(experience.status, experience.count, len(names)),
            "resolved_trips": trips,
            "resolved_rate": resolved[0],
            "max_rate": maximum[0],
            "own_rate": own[0],
            "credibility": weight,
            "claim_rate": rate,
        }
        for name, values in figures.items():
            columns[name].append(values)
    errors = np.concatenate([deviations for _, deviations in blended.values()])
    return ClaimRates(
        names,
        tuple(members),
        {name: np.concatenate(parts) for name, parts in columns.items()},
        errors if whole.groups > 1 else np.nan * errors,
        None if chain is None else "roll rates",
    )


def _deviations(replicates: Floats, trips: Floats) -> Floats:
    """The jackknife's. It sees no doubt where every trip ended alike, so there Jeffreys' posterior stands in."""
    groups = len(replicates) - 1
    spread = np.nan_to_num(replicates[1:] - replicates[0]).T * np.sqrt((groups - 1) / groups if groups else 0)
    alike = np.isclose(replicates[0], 0) | np.isclose(replicates[0], 1)
    return np.hstack([spread, np.diag(np.where(alike, jeffreys_error(0.0, trips), 0.0))])


def _experience(tallies: pd.DataFrame, statuses: tuple[str, ...]) -> LoanMonths:
    fate = _places_in(("cure", "claim"), tallies["fate"])
    fate = np.select([fate == 0, fate == 1], [CURE, CLAIM], UNRESOLVED)
    status, last_status = (_places_in(statuses, tallies[name]) for name in ("status", "last_status"))
    months = numbers(tallies, "months")
    count = numbers(tallies, "count", 1)
    if (status < 0).any() or (last_status[fate == UNRESOLVED] < 0).any():
        raise DataError("Every tally needs a status, and an unresolved one a last_status, from among statuses.")
    if not ((months >= (fate != UNRESOLVED)) & (months == np.floor(months)) & (count > 0)).all():
        raise DataError("Every tally needs a positive count and whole months, at least 1 if it is resolved.")
    group = pd.factorize(numbers(tallies, "group", 0), sort=True)[0]
    return LoanMonths(
        len(statuses),
        int(group.max()) + 1,
        status,
        _places_in((*statuses, "cure", "claim"), tallies["next_status"]),
        last_status,
        months.astype(np.intp),
        fate,
        group,
        count,
        numbers(tallies, "trips") if "trips" in tallies else count,
    )


def _places_in(names: Sequence[str], column: "pd.Series[str]") -> Places:
    codes, values = pd.factorize(column)
    places = [names.index(str(value)) if str(value) in names else -1 for value in values]
    return np.array([*places, -1], dtype=np.intp)[codes]


def _cells(frame: pd.DataFrame) -> tuple[Places, list[str]]:
    if "cell" not in frame:
        return np.zeros(len(frame), dtype=np.intp), [WHOLE]
    codes, cells = pd.factorize(frame["cell"], use_na_sentinel=False)
    return codes, [WHOLE if pd.isna(cell) else str(cell) for cell in cells]


def _members(tallies: pd.DataFrame) -> dict[str, Places]:
    """The rows of each cell and of each of its parents, parents first."""
    codes, cells = _cells(tallies)
    members = defaultdict(list)
    by_cell = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    for cell, rows in zip(cells, by_cell, strict=True):
        for holder in _lineage(cell):
            members[holder].append(rows)
    return {cell: np.concatenate(members[cell]) for cell in sorted(members)}


def _parent(cell: str) -> str:
    return cell.rpartition(SEPARATOR)[0]


def _lineage(cell: str) -> Iterator[str]:
    while cell:
        yield cell
        cell = _parent(cell)
    yield WHOLE


def _unseen(status: object) -> Refusal:
    return Refusal(f"The history does not show how loans in status {status} end. It needs more months.")
