"""Loan histories with a row for each loan and a column for each month."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from keelmark._advice import ANY, sentence, to_set
from keelmark._wording import some_of
from keelmark.calendar import MONTH, last_day_of
from warehouse.database import identifier, literals
from warehouse.reading.dates import readings
from warehouse.reading.header import match_column, plain_name
from warehouse.reading.missing_columns import MissingColumns, to_name_columns
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.settings import ReadSettings
from warehouse.reading.sift import Cells
from warehouse.reading.synonyms import heading_for

_MONTHLY = ("status", "balance", "claim_amount")
Series = dict[str, str]  # a month as it is written, or a number, to the heading of its column


@dataclass(frozen=True)
class MonthlyColumns:
    series: dict[str, Series]  # by our name for what they hold

    @classmethod
    def among(cls, complaint: MissingColumns, settings: ReadSettings) -> Self | None:
        """None unless the header has such columns. Raises Unreadable if more must be said about them."""
        stems = _by_stem({heading: _dated(heading) for heading in complaint.headings})
        is_numbered = not stems
        if is_numbered:
            stems = _by_stem({heading: _numbered(heading) for heading in complaint.headings})
        if not stems or ("month",) not in complaint.lacking or "month" in complaint.suggested:
            return None
        series = _named(stems, settings)
        if lacking := [each for each in complaint.lacking if each[0] not in ("month", "status", *series)]:
            raise MissingColumns(complaint.place, complaint.headings, lacking, settings)
        if "status" not in series:
            firsts = [next(iter(each.values())) for each in stems.values()]
            advice = to_name_columns({"status": ANY})
            problem = f"several things have a column a month: {some_of(firsts)}. To pick the status, {advice}."
            raise Unreadable(complaint.place, problem, check="missing_column", column="status", advice=advice)
        if is_numbered:
            series = _with_months(series, complaint, settings)
        return cls(series)

    @property
    def names(self) -> list[str]:
        return list(self.series)

    def long_form(self, cells: Cells) -> Cells:
        """A row for each month in which anything is filled in. A loan is blank before it begins and once it ends."""
        columns = {heading: name for name, heading in cells.headings.items()}
        months = list(dict.fromkeys(month for each in self.series.values() for month in each))
        used = {columns[heading] for each in self.series.values() for heading in each.values()}
        kept = {name: f"{name}_in_file" if name in self.series else name for name in cells.types if name not in used}
        values = [f"{identifier(name)} AS {identifier(new)}" for name, new in kept.items()]
        values.append(f"unnest({literals(months)}) AS month")
        for name, each in self.series.items():
            listed = (f"{identifier(columns[each[month]])}::VARCHAR" if month in each else "NULL" for month in months)
            values.append(f"unnest([{', '.join(listed)}]) AS {identifier(name)}")
        is_filled = "NOT is_missing(status)"
        for name in sorted(self.series.keys() & {"balance", "claim_amount"}):
            is_filled += f" OR regexp_matches({name}, '[1-9]')"
        made = ["month", *self.series]
        firsts = [f"{name} from {quoted(next(iter(each.values())))} on" for name, each in self.series.items()]
        words = f"a column for each month, {months[0]} to {months[-1]}"
        message = f"read as a loan history with {words}: {', '.join(firsts)}. A month with no status is no row."
        return replace(
            cells,
            relation=f"(FROM (SELECT _row, {', '.join(values)} FROM {cells.relation}) WHERE {is_filled})",
            types={new: cells.types[name] for name, new in kept.items()} | dict.fromkeys(made, "VARCHAR"),
            headings={new: cells.headings[name] for name, new in kept.items()} | {name: name for name in made},
            format=f"{cells.format}, {words}",
            notes=[*cells.notes, cells.place.finding("monthly_columns", "info", message)],
        )


def _dated(heading: str) -> tuple[str, str] | None:
    """`Status Jan-24` as its stem and its month. The longest month that starts or ends the heading is taken."""
    text = re.sub(r"[ T]00:00:00$", "", heading)
    cuts = [found.start() for found in re.finditer(r"^|$|[\W_]|(?<=[\W_])|(?<=[A-Za-z])(?=\d)", text)]
    splits = [(text[:at], text[at:]) for at in cuts] + [(text[at:], text[:at]) for at in cuts]
    for stem, rest in sorted(splits, key=lambda split: len(split[0])):
        month = rest.replace("_", "-").strip()
        found = readings(month)
        if found and all(period.months <= MONTH for period in found.values()):
            return plain_name(stem), f"{found[None].start:%Y-%m}" if None in found else month
    return None


def _numbered(heading: str) -> tuple[str, str] | None:
    found = re.fullmatch(r"(\D*)(\d{1,3})", heading)
    return (plain_name(found[1]), str(int(found[2]))) if found else None


def _by_stem(splits: Mapping[str, tuple[str, str] | None]) -> dict[str, Series]:
    stems: dict[str, Series] = {}
    for heading, split in splits.items():
        if split:
            stems.setdefault(split[0], {})[split[1]] = heading
    return {stem: series for stem, series in stems.items() if len(series) > 1}


def _named(stems: Mapping[str, Series], settings: ReadSettings) -> dict[str, Series]:
    """`columns` names a series by its stem or by any of its headings."""
    names: dict[str, str] = {}
    for ours, theirs in settings.columns.items():
        names |= {stem: ours for stem, series in stems.items() if match_column(theirs, [stem, *series.values()])}
    for ours in ("status", "balance"):
        stem = heading_for("loan_status", ours, [stem for stem in stems if stem not in names])
        if stem and ours not in names.values():
            names[stem] = ours
    others = [stem for stem in stems if stem not in names and stem not in _MONTHLY]
    if "status" not in names.values() and len(others) == 1:
        names[others[0]] = "status"
    return {names.get(stem) or stem or "value": series for stem, series in stems.items()}


def _with_months(series: Mapping[str, Series], complaint: MissingColumns, settings: ReadSettings) -> dict[str, Series]:
    """Numbers do not say when the history ends, nor whether they count forwards or back."""
    headings = list(series["status"].values())
    stated = {}
    for at, heading in enumerate(headings):
        if period := readings(settings.months.get(match_column(heading, settings.months) or "", "")).get(None):
            stated[at] = period.first_month
    for step in (1, -1):
        starts = {month - step * at for at, month in stated.items()}
        if len(stated) > 1 and len(starts) == 1:
            start = starts.pop()
            months = [f"{last_day_of(start + step * at):%Y-%m}" for at in range(len(headings))]
            return {name: found for name, each in series.items() if (found := _aligned(each, series["status"], months))}
    advice = to_set("months", column=headings[0]) & to_set("months", column=headings[-1])
    problem = (
        f"it has a column a month, {quoted(headings[0])} to {quoted(headings[-1])}, but their numbers do not say which "
        f"months they are, nor which is the latest. {sentence(f'{advice}, each as a month like 2025-06')}"
    )
    if len(stated) > 1:
        problem += f" As stated, they do not span {len(headings)} months in a row."
    raise Unreadable(complaint.place, problem, check="ambiguous_format", column="month", advice=advice)


def _aligned(series: Series, statuses: Series, months: list[str]) -> Series:
    """By position where there are as many, since one may start at 0 and another at 1; or else by number."""
    if len(series) == len(statuses):
        return dict(zip(months, series.values(), strict=True))
    return {month: series[number] for number, month in zip(statuses, months, strict=True) if number in series}
