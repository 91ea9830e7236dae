"""The reserving headlines. Unpaid and IBNR mean the same whether paid or incurred was projected."""

import math
from collections.abc import Iterator

from keelmark._wording import some_of
from tasks.analyses.reserving import tables
from tasks.analyses.reserving.settings import ONE_YEAR, ReservingSettings
from tasks.analyses.reserving.triangles import Projected
from tasks.machinery.results import Results
from tasks.stages.report.blocks import Headline, Rows, Style
from tasks.stages.report.sections.reserving.rows import method_name
from warehouse.database import literal


def headlines(results: Results[ReservingSettings], totals: Rows, method: str) -> list[Headline]:
    """There is no total with a segment missing, and one for each currency."""
    if results.outcome.blocked_segments or results.refused(method):
        return []
    by_currency: dict[str | None, Rows] = {}
    for row in totals:
        if row["method"] == method:
            by_currency.setdefault(results.basis.currencies.get(row["segment"]), []).append(row)
    if len(by_currency) == 1:
        return list(_of_segments(results, by_currency.popitem()[1], method))
    return [
        each.model_copy(update={"tracked_as": None, "money": results.money_of(rows[0]["segment"]).describe()})
        for _, rows in sorted(by_currency.items(), key=lambda item: item[0] or "")
        for each in _of_segments(results, rows, method)
    ]


def _of_segments(results: Results[ReservingSettings], totals: Rows, method: str) -> Iterator[Headline]:
    measure = results.read(Projected).measure
    segments = {row["segment"] for row in totals}
    position = [row for row in results.rows(tables.RESERVE_SUMMARY) if row["segment"] in segments]
    remarks = [f"{method_name(method)} on {measure.replace('_', ' ')}"]
    remarks += [f"{len(totals):,} segments"] if len(totals) > 1 else []
    remarks += ["best estimate"] if method in ONE_YEAR else []
    unknown = results.rows(tables.RESERVES, f"WHERE method = {literal(method)} AND reserve IS NULL")
    if left_out := sorted({row["origin"] for row in unknown if row["segment"] in segments}):
        where = " in some segments" if len(totals) > 1 else ""
        remarks.append(f"without origin {some_of(left_out)}{where}")
    basis = ", ".join(remarks)
    error = totals[0]["std_error"] if len(totals) == 1 and method == results.settings.lead else None
    style: Style = "count" if measure.endswith("_count") else "amount"

    unpaid = _sum(position, "unpaid")
    ibnr = _sum(position, "ibnr")
    if unpaid is not None:
        yield Headline(label="Unpaid", value=unpaid, error=error, basis=basis, tracked_as="unpaid")
    if ibnr is not None:
        beside = basis if unpaid is None else "the part of the unpaid beyond case reserves"
        yield Headline(label="IBNR", value=ibnr, error=error, basis=beside, tracked_as="IBNR")
    if unpaid is None and ibnr is None:  # the lead method was refused, or the measure is neither paid nor incurred
        label = {"paid": "Unpaid", "incurred": "IBNR"}.get(measure, "Reserve")
        total = math.fsum(row["reserve"] for row in totals)
        yield Headline(label=label, value=total, error=error, basis=basis, style=style, tracked_as=f"reserve, {method}")
    if unexpired := _sum(totals, "unexpired"):
        beside = "losses of part-run origins that have yet to occur; not in the reserve"
        yield Headline(label="Unexpired", value=unexpired, basis=beside, style=style)
    discounted = [
        row for row in results.rows(tables.DISCOUNTED_RESERVES, "WHERE origin IS NULL") if row["segment"] in segments
    ]
    if any(results.settings.discount_rate) and len(discounted) == len(totals):
        value = math.fsum(row["present_value"] for row in discounted)
        yield Headline(label="Unpaid, discounted", value=value, basis=method_name(method))


def _sum(rows: Rows, key: str) -> float | None:
    values = [row[key] for row in rows]
    return None if not values or None in values else math.fsum(values)
