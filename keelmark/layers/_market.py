"""Many clients' large losses and exposures, on one footing."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from keelmark.errors import DataError, Refusal, UsageError
from keelmark.layers._curve import Floats, SeverityCurve
from keelmark.layers._development import Development
from keelmark.layers._fit import Fit

_DEFAULTS = {"threshold": 0.0, "price_factor": 1.0}


@dataclass(frozen=True, eq=False)
class ClientRecord:
    """The experience of one client, or of all of them."""

    amounts: Floats
    thresholds: Floats
    """Of each loss."""
    exposure: float
    levels: Floats
    """The distinct thresholds of its exposure, rising."""
    developed: Floats
    """The exposure at each level, times the share of its losses that is reported so far."""
    developed_errors: Floats
    """A row for each source of error in that share."""

    @classmethod
    def of(cls, cells: pd.DataFrame, losses: pd.DataFrame, errors: Floats) -> "ClientRecord":
        levels, which = np.unique(cells["threshold"].to_numpy(float), return_inverse=True)
        rows = (cells["developed"].to_numpy(float), *errors[:, cells.index])
        totals = np.array([np.bincount(which, row) for row in rows], dtype=float)
        amounts = losses["amount"].to_numpy(float)
        thresholds = losses["threshold"].to_numpy(float)
        return cls(amounts, thresholds, float(cells["exposure"].sum()), levels, totals[0], totals[1:])

    def effective_exposure(self, curve: SeverityCurve) -> Floats:
        """The exposure that would have given as many losses, had it been mature and reported in full."""
        return np.asarray((curve.survival(self.levels) * self.developed).sum(axis=1))

    def development_errors(self, curve: SeverityCurve) -> Floats:
        """As shares of the effective exposure."""
        (survival,) = curve.survival(self.levels)
        return np.asarray(self.developed_errors @ survival / (self.developed @ survival))

    @cached_property
    def fit(self) -> Fit | str:
        """The GPD from its lowest threshold up, or why there is none."""
        try:
            return Fit.of(self.amounts, self.thresholds, float(self.levels[0]))
        except Refusal as refusal:
            return str(refusal)


class Market:
    """Many clients' large losses and exposures, revalued and developed to one footing for `price_layers`.

    Its attribute `clients` holds the clients' names in sorted order, and `threshold` the amount given. Where a client
    has several rows of exposure in a period, a `firm` column in both frames takes the place of `client` in matching a
    loss to its row.

    Args:
        losses: A data frame with a row for each loss, and the columns `client`, `period` and `amount`. Amounts are from
            the ground up, and are not developed, so give their estimated ultimate values.
        exposures: A data frame with a row for each client and period, with or without a loss, and the columns `client`,
            `period` and `exposure`. It may also have `threshold`, up to which that period's losses went unreported
            (default 0); `price_factor`, which multiplies its losses and threshold to revalue them (default 1); and
            `age`, in months from the period's start, which `development` needs.
        threshold: The amount above which losses are modelled, at revalued prices. Losses at or below it, or at or below
            their period's own threshold, are left out.
        development: A `Development`, to allow for losses not yet reported. By default every period is complete.

    Raises:
        UsageError: If the threshold is not a positive amount.
        DataError: If a column is missing, a value is blank or negative, a price factor is zero, a row of exposure is
            repeated, or a loss has no exposure.
        Refusal: If fewer than two clients have past exposure.
    """

    def __init__(
        self, losses: pd.DataFrame, exposures: pd.DataFrame, *, threshold: float, development: Development | None = None
    ) -> None:
        if not 0 < threshold < math.inf:
            raise UsageError(f"The threshold must be a positive amount, not {threshold}.")
        self.threshold = float(threshold)
        keys = ["firm" if "firm" in losses and "firm" in exposures else "client", "period"]
        cells, errors = _cells(exposures, keys, self.threshold, development)
        used = _losses(losses, cells, keys)
        names = cells["client"].drop_duplicates().sort_values().tolist()
        cells = cells[cells["developed"] > 0]
        self._cells = cells
        self._losses = used
        self._whole = ClientRecord.of(cells, used, errors)
        of_client = dict(iter(used.groupby("client")))
        self._records: dict[Any, ClientRecord] = {
            name: ClientRecord.of(own, of_client.get(name, used[:0]), errors) for name, own in cells.groupby("client")
        }
        self.clients = tuple(names)
        if len(self._records) < 2:
            raise Refusal(f"A market needs two clients or more with past exposure, and this has {len(self._records)}.")
        self._fits: dict[float, Fit] = {}

    def _fit_above(self, level: float) -> Fit:
        """The GPD of all the losses above a level."""
        if level not in self._fits:
            above = self._whole.amounts > level
            try:
                if not above.any():
                    raise Refusal("there are none")
                self._fits[level] = Fit.of(self._whole.amounts[above], self._whole.thresholds[above], level)
            except Refusal as refusal:
                remedy = "Lower that level, or add clients or years."
                raise Refusal(f"The market's losses above {level:,.6g} have no GPD ({refusal}). {remedy}") from None
        return self._fits[level]


def _cells(
    exposures: pd.DataFrame, keys: list[str], threshold: float, development: Development | None
) -> tuple[pd.DataFrame, Floats]:
    given = exposures.assign(**{name: value for name, value in _DEFAULTS.items() if name not in exposures})
    numbers = ["exposure", *_DEFAULTS, *(["age"] if development else [])]
    cells = _checked(given, "exposures", list(dict.fromkeys([*keys, "client"])), numbers)
    if cells.empty:
        raise Refusal("There are no exposures. Give a row for each client and period.")
    if (cells["price_factor"] == 0).any():
        raise DataError("A price_factor of the exposures is zero. Give 1 where nothing is revalued.")
    twice = cells.duplicated(keys)
    if twice.any():
        raise DataError(f"The exposures have two rows for {_place(cells[twice], keys)}. Add them together.")
    cells = cells.sort_values(keys, ignore_index=True)
    exposure = cells["exposure"].to_numpy()
    shares, errors = development.at(cells["age"].to_numpy()) if development else (1.0, np.zeros((0, len(cells))))
    revalued = np.maximum(cells["threshold"] * cells["price_factor"], threshold)
    return cells.assign(threshold=revalued, developed=exposure * shares), errors * exposure


def _losses(losses: pd.DataFrame, cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    given = _checked(losses, "losses", keys, ["amount"])
    rows = pd.MultiIndex.from_frame(cells[keys]).get_indexer(pd.MultiIndex.from_frame(given[keys]))
    astray = (rows < 0) | (cells["exposure"].to_numpy()[rows] == 0)
    if astray.any():
        raise DataError(f"There is a loss but no exposure for {_place(given[astray], keys)}. Add the exposure.")
    placed = cells.iloc[rows].assign(cell=rows, amount=given["amount"].to_numpy())
    placed["amount"] *= placed["price_factor"]
    used = placed[(placed["amount"] > placed["threshold"]) & (placed["developed"] > 0)]
    return used.sort_values(["cell", "amount"], ignore_index=True)


def _checked(frame: pd.DataFrame, name: str, labels: list[str], numbers: list[str]) -> pd.DataFrame:
    for column in (*labels, *numbers):
        if column not in frame:
            raise DataError(f'The {name} need a column "{column}".')
        if frame[column].isna().any():
            raise DataError(f'Column "{column}" of the {name} has an unknown value. Fill it in, or remove the row.')
    values = {column: pd.to_numeric(frame[column], errors="coerce").astype(float) for column in numbers}
    for column, found in values.items():
        if not (np.isfinite(found) & (found >= 0)).all():
            raise DataError(f'Column "{column}" of the {name} must hold numbers of zero or more.')
    return frame[labels].assign(**{column: found.to_numpy() for column, found in values.items()})


def _place(rows: pd.DataFrame, keys: list[str]) -> str:
    return ", ".join(f"{key} {rows[key].iloc[0]}" for key in keys)
