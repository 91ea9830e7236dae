"""The delivery's mix of values against the previous one's: a category that shifts, and defaults that pile up."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from expectations.check import Check, whole_check
from expectations.delivery import Delivery
from expectations.profile import create_sample
from expectations.suites.previous import is_new, shared_columns
from warehouse.database import first_row, identifier

FEWEST_ROWS = 30
MOST_CATEGORIES = 60
LEAST_SHIFT = 0.15  # the share of rows that would have to change category
LEAST_PILE = 0.05  # the rise in one value's share
SIGNIFICANT = 5.0  # standard errors
STANDS_FOR_UNKNOWN = re.compile(
    r"-?(0+|9{2,})(\.0)?|-1(\.0)?|unk(nown)?|other|default|none|na|tb[cd]|x{2,}|z{2,}|\?+|"
    r"(0001|1899|1900|1970|2099|2999|9999)-(01-01|12-3[01])",
    re.I,
)


@dataclass(frozen=True)
class Share:
    value: str | None
    before: float
    now: float
    score: float  # the change, in standard errors


def checks(delivery: Delivery) -> Iterator[Check]:
    """A growing file is judged by its new rows, which the old ones would drown."""
    connection = delivery.connection
    shared = shared_columns(delivery)
    columns = [name for name in shared if name not in delivery.key]
    if not columns or delivery.is_triangle:
        return
    has_new = first_row(connection, f"SELECT count(*) FROM rows WHERE {is_new(delivery)}")[0] >= FEWEST_ROWS
    create_sample(connection, "recent", f"(FROM rows WHERE {is_new(delivery)})" if has_new else "rows", columns)
    create_sample(connection, "earlier", "previous", columns)
    sizes = first_row(connection, "SELECT (SELECT count(*) FROM earlier), (SELECT count(*) FROM recent)")
    if min(sizes) < FEWEST_ROWS:
        return
    rows = "the new rows" if has_new else "the rows"
    for name in columns:
        shares, values = _shares(delivery, name, *sizes)
        is_category = shared[name] == "text" and values <= MOST_CATEGORIES
        heading = delivery.heading(name)
        if pile := _pile(shares, any_value=values > MOST_CATEGORIES and shared[name] in ("text", "number")):
            problem = f"{heading} is {_said(pile, rows)}. A default may stand where the real value is not captured."
            yield whole_check("default_values", "warning", problem + " Check the source.", "completeness", name)
        elif is_category and (shift := _shift(shares)):
            problem = f"the mix has shifted: {heading} is {_said(shift, rows)}. Check for recoding or missing rows."
            yield whole_check("mix_shift", "warning", problem, "reasonableness", name)
    yield whole_check("mix_shift", "warning", None, "reasonableness")  # so that a steady mix counts as checked


def _said(share: Share, rows: str) -> str:
    shown = "empty" if share.value is None else f'"{share.value.removesuffix(".0")[:60]}"'
    return f"{shown} in {share.now:.0%} of {rows}, against {share.before:.0%} in the previous delivery"


def _shares(delivery: Delivery, name: str, before: int, now: int) -> tuple[list[Share], int]:
    """Those of the values that moved most, and how many values the column had."""
    column = f"{identifier(name)}::VARCHAR"
    found = delivery.connection.execute(
        f"SELECT value, sum(was) AS a, sum(1 - was) AS b, sum((a > 0)::INT) OVER () FROM (SELECT {column} AS "
        f"value, 1 AS was FROM earlier UNION ALL SELECT {column}, 0 FROM recent) GROUP BY 1 "
        f"ORDER BY abs(b / {now} - a / {before}) DESC, 1 LIMIT {2 * MOST_CATEGORIES}"
    ).fetchall()
    shares = []
    for value, old, new, _ in found:
        pooled = (old + new) / (before + now)
        error = math.sqrt(pooled * (1 - pooled) * (1 / before + 1 / now))
        shares.append(Share(value, old / before, new / now, (new / now - old / before) / error if error else 0.0))
    return shares, found[0][3]


def _pile(shares: list[Share], *, any_value: bool) -> Share | None:
    for share in shares:
        is_default = share.value is None or STANDS_FOR_UNKNOWN.fullmatch(share.value)
        least = max(LEAST_PILE, min(share.before, 0.2)) if is_default else max(3 * LEAST_PILE, 2 * share.before)
        if (is_default or any_value) and share.now - share.before >= least and share.score >= SIGNIFICANT:
            return share
    return None


def _shift(shares: list[Share]) -> Share | None:
    moved = sum(abs(share.now - share.before) for share in shares) / 2
    clear = [share for share in shares if abs(share.score) >= SIGNIFICANT]
    return clear[0] if clear and moved >= LEAST_SHIFT else None
