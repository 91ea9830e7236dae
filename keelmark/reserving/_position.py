"""The reserve position: what is paid, held and still to come, whichever triangle the ultimate was projected from."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from keelmark.reserving._arrays import Floats, quotient
from keelmark.reserving._data.book import Book
from keelmark.reserving._display import Displayed, with_total
from keelmark.reserving._emergence import CashFlows
from keelmark.reserving._reserves import Reserves, unprojected_in


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ReservePosition(Displayed):
    """A method's ultimate split into paid, case reserves and IBNR, from `Valuation.position`.

    `ultimate = paid + case_reserve + ibnr`, for the claims that have occurred. Amounts are arrays by origin. NaN is
    unknown: paid alone does not show the IBNR.
    """

    method: str
    """The name of the method that gave the ultimate."""
    measure: str
    """The triangle that was projected."""
    valued_at: date
    """The end of the month of the latest diagonal."""
    origins: tuple[str, ...]
    """The origins' labels, oldest first."""
    paid: Floats
    """The cumulative payments to date."""
    incurred: Floats
    """The payments to date plus the case reserves."""
    ultimate: Floats
    """The estimated final cost of the claims that have occurred."""
    occurred: Floats
    """The share of each origin's losses that has occurred."""
    unexpired: Floats
    """The expected cost of the rest, which is in no other figure."""
    premium: Floats
    """The premium for the part that has occurred."""
    cash_flows: CashFlows | None
    """The expected payments of what is unpaid; None where that is unknown, or has no pattern."""
    notes: tuple[str, ...]
    """What a reader must know before relying on the figures."""

    @property
    def case_reserve(self) -> Floats:
        """Incurred less paid."""
        return self.incurred - self.paid

    @property
    def ibnr(self) -> Floats:
        """Incurred but not reported, in the wide sense: it includes the development of known claims."""
        return self.ultimate - self.incurred

    @property
    def unpaid(self) -> Floats:
        """The ultimate less paid, which is the case reserve plus the IBNR."""
        return self.ultimate - self.paid

    @property
    def loss_ratio(self) -> Floats:
        """The ultimate over the premium; NaN where the premium is zero or unknown."""
        return quotient(self.ultimate, np.nan_to_num(self.premium), np.nan)

    def to_frame(self) -> pd.DataFrame:
        """A row per origin, then the total with origin None."""
        names = ("paid", "case_reserve", "ibnr", "ultimate", "unpaid", "unexpired", "premium")
        frame = with_total(self.origins, **{name: getattr(self, name) for name in names})
        frame.loc[np.append(unprojected_in(self.origins, self.notes), False), ["ibnr", "ultimate", "unpaid"]] = np.nan
        return frame.assign(loss_ratio=frame["ultimate"] / frame["premium"].where(frame["premium"] != 0))

    def _title(self) -> str:
        return f"Reserve position at {self.valued_at}, by {self.method} on {self.measure}"


def latest_beside(book: Book, result: Reserves, measure: str) -> Floats:
    """Another measure's amounts in the cells that `result` projects from. An older cell would not add up with them."""
    if book.measure not in ("paid", "incurred") or measure not in book.triangles:
        return np.full(len(result.origins), np.nan)
    layout = result._development.layout
    cells = book.triangles[measure].values[np.arange(len(result.origins)), layout.latest_column]
    return np.where(layout.begun, cells, 0.0)
