"""What a triangle's figures are: amounts or loss ratios, and what a dash among them stands for.

Until `settle_dashes` has seen where it lies, a dash is NaN, which no cell is otherwise read as.
"""

import re
from collections.abc import Sequence

from keelmark._advice import sentence, to_set
from warehouse.database import Connection, first_row, identifiers, literals, sql
from warehouse.findings import Finding
from warehouse.reading.place import Place
from warehouse.reading.problems import Unreadable
from warehouse.reading.settings import ReadSettings
from warehouse.reading.shape.labels import DASHES
from warehouse.reading.shape.shape import CellKind

AMOUNTS = ("paid", "incurred", "outstanding")
BALANCES = ("outstanding", "open_count")
SAYS_RATIOS = re.compile(r"(loss|claims?|paid|incurred) ratios?|(%|percent(age)?) of .*premium|\b[IPU]?LRs?\b", re.I)
_SAYS_INCREMENTS = re.compile(r"increment|non[- ]?cumulative", re.I)
LARGEST_RATIO = 5


def is_dash(column: str, settings: ReadSettings) -> str:
    """SQL. A dash that `missing` lists is simply unknown."""
    spellings = [dash for dash in DASHES if dash not in settings.missing]
    return f"list_contains({literals(spellings)}::VARCHAR[], trim({column}::VARCHAR))"


def any_amount(measures: Sequence[str]) -> str:
    """SQL for a cell that is not empty, zero or a dash."""
    return "(" + " OR ".join(f"coalesce({name} <> 0 AND NOT isnan({name}), false)" for name in measures) + ")"


def any_movement(measures: Sequence[str], window: str) -> str:
    """SQL for a cell of totals that does not repeat the one before."""
    moves = (f"coalesce({name} <> coalesce(lag({name}) OVER {window}, 0), false)" for name in measures)
    return f"({' OR '.join(moves)})"


def settle_dashes(connection: Connection, keys: Sequence[str], measure: str, *, cumulative: bool) -> tuple[int, int]:
    """In the table `placed`. Returns how many are zeros, and how many lie in the future. The rest are unknown too."""
    if not first_row(connection, f"SELECT count(*) FROM placed WHERE isnan({measure})")[0]:
        return 0, 0
    may_fall = not cumulative or measure in BALANCES
    connection.execute(sql("shape/dashes", keys=identifiers(keys), measure=measure, may_fall=may_fall))
    zeros, future = first_row(connection, "SELECT count(*) FILTER (is_zero), count(*) FILTER (is_future) FROM dashes")
    return zeros, future


def require_known_accumulation(title: str, place: Place, settings: ReadSettings) -> None:
    says_totals = re.search(r"(?<!non.)(?<!non)cumulative", title, re.I)
    is_open = settings.cumulative is None and settings.delivery == "replace"
    if is_open and _SAYS_INCREMENTS.search(title) and not says_totals:
        advice = to_set("cumulative", False, True)
        problem = f"its title says that it holds each period's movement, and not totals. {sentence(advice)}"
        raise Unreadable(place, problem, check="looks_incremental", advice=advice)


def kind_of_cells(
    connection: Connection, columns: Sequence[str], title: str, place: Place, settings: ReadSettings
) -> CellKind:
    """Of the table `placed`. `title` has the words over the table, and a % if its cells do."""
    amounts = [name for name in AMOUNTS if name in columns]
    is_said = SAYS_RATIOS.search(title) is not None
    if settings.cells or not amounts or not (is_said or "premium" in columns):
        return settings.cells or "amounts"
    largest = f"max(greatest({', '.join(f'abs({name})' for name in amounts)}))"
    premium = "min(nullif(abs(premium), 0))" if "premium" in columns else "NULL"
    most, least_premium = first_row(connection, f"SELECT {largest}, {premium} FROM placed")
    if not most or most > 100 * LARGEST_RATIO:
        return "amounts"
    if is_said and most <= LARGEST_RATIO:
        return "ratios"
    if is_said or (most <= LARGEST_RATIO and most < 0.02 * (least_premium or 0)):
        advice = to_set("cells", "ratios" if most <= LARGEST_RATIO else "percentages", "amounts")
        why = "its title speaks of loss ratios" if is_said else "its figures are tiny beside its premium"
        problem = f"{why}, so they may be shares of premium and not money. {sentence(advice)}"
        raise Unreadable(place, problem, check="ambiguous_format", advice=advice)
    return "amounts"


def doubts_on_money(
    connection: Connection, columns: Sequence[str], place: Place, settings: ReadSettings
) -> list[Finding]:
    """With no premium to go by, small fractions may be loss ratios, or else millions."""
    amounts = [name for name in AMOUNTS if name in columns]
    if settings.cells or settings.unit or not amounts or "premium" in columns:
        return []
    query = f"SELECT max(abs({amounts[0]})), bool_or({amounts[0]} <> round({amounts[0]})) FROM placed"
    most, has_fractions = first_row(connection, query)
    if not has_fractions or most > LARGEST_RATIO:
        return []
    as_ratios = to_set("cells", "ratios")
    as_money = to_set("cells", "amounts")
    message = (
        f"no figure is above {most:g}, so they may be loss ratios, but they were taken as money. If they are ratios, "
        f"give each origin's premium in a column and {as_ratios}. If they are money, {as_money}."
    )
    return [place.finding("looks_like_ratios", "warning", message, advice=as_ratios | as_money)]


def convert_to_money(connection: Connection, columns: Sequence[str], kind: CellKind, place: Place) -> None:
    """Link ratios are weighted by amounts, so loss ratios are converted before anything is projected."""
    amounts = [name for name in AMOUNTS if name in columns]
    if "premium" not in columns:
        advice = to_set("columns", column="premium") | to_set("cells", "amounts")
        problem = f"it holds loss ratios, and no premium to turn them into money. Add the column, or {advice}."
        raise Unreadable(place, problem, check="missing_column", column="premium", advice=advice)
    lacking = f"SELECT count(DISTINCT _row), min(_row) FROM placed WHERE premium IS NULL AND {any_amount(amounts)}"
    count, row = first_row(connection, lacking)
    if count:
        problem = f"rows with loss ratios and no premium: {count:,}, the first being this. Fill in their premium."
        raise Unreadable(place.at(row), problem, check="missing_value", column="premium")
    per = 100 if kind == "percentages" else 1
    connection.execute(f"UPDATE placed SET {', '.join(f'{name} = {name} * premium / {per}' for name in amounts)}")
