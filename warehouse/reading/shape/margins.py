"""What lies around a triangle's cells: the labels of its rows, prior years, and rows of factors or notes."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from keelmark._advice import to_name_measures, to_set
from keelmark._wording import some_of
from warehouse.database import literals
from warehouse.findings import Finding, Severity
from warehouse.reading.grid import CellGrid
from warehouse.reading.problems import Unreadable, quoted
from warehouse.reading.shape import labels
from warehouse.reading.shape.figures import is_amount, is_figure, reach
from warehouse.reading.titles import TOTAL_LABEL

SAMPLED_ROWS = 2_000  # of a long table. If their labels are plain, the rest are not looked at here
_WORKINGS = re.compile(
    r"factor|ratio|[lc]df|\bata\b|age.to|average|\bavg|mean|median|weighted|select|tail|ultimate|cumul|premium|"
    r"estimate|reserve|liabilit|outstanding|paid|payment|%|link|total|diagonal",
    re.I,
)
_TO_DATE = re.compile(r"(\d{4}) ?\(?(?:ytd|(?:year )?to date)\)?", re.I)
_YEAR_FIRST = re.compile(r"(?:[a-z]{2} ?)?\d{4}", re.I)


@dataclass(frozen=True)
class _OddRow:
    number: int
    label: str
    cells: list[str]  # those under the triangle's headings
    content: str


@dataclass
class Margins:
    """`filled` is SQL for the grid's rows that are not blank."""

    grid: CellGrid
    filled: str
    names: dict[int, str] = field(init=False)  # as the header's, but that values decide between age and valuation
    around: dict[int, tuple[str, str]] = field(default_factory=dict)  # row number to reason and content
    prior: dict[int, tuple[str, str]] = field(default_factory=dict)  # the same. A total row counts these in
    relabelled: dict[str, dict[str, str]] = field(default_factory=dict)  # by axis, the labels that change
    words: list[str] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.names = dict(self.grid.header.names)
        if self.grid.source.settings.kind != "triangle":
            return
        if self.grid.header.wide_by:
            self._survey_wide()
        else:
            self._survey_long()

    def label(self, axis: str, column: str) -> str:
        """SQL for the labels in `column`, in a spelling that the reader knows."""
        changed = self.relabelled.get(axis)
        if not changed:
            return column
        text = f"{column}::VARCHAR"
        return f"coalesce(map({literals(changed)}, {literals(changed.values())})[tidy({text})], {text})"

    def _survey_long(self) -> None:
        sample = f"(FROM {self.filled} LIMIT {SAMPLED_ROWS})"
        found = {axis: self._labels(axis, sample) for axis in ("origin", "age", "valuation") if self._has(axis)}
        found = self._with_development_named(found)
        self._relabel(found)
        if self.relabelled or any(map(labels.PRIOR.search, found["origin"])):
            self.words = self.words[: int(self.names != self.grid.header.names)]
            found = {axis: self._labels(axis, self.filled) for axis in found}
            self._relabel(found)
            self._set_prior_apart("origin", found["origin"])

    def _with_development_named(self, found: dict[str, list[str]]) -> dict[str, list[str]]:
        """A column headed "development" holds ages in one file and years in the next."""
        if "valuation" in found or not found["age"]:
            return found
        periods = labels.periods_of(found["age"]).labels
        if not all(labels.is_plausible_period(periods.get(label, "")) for label in found["age"]):
            return found
        at = self._position("age")
        self.names[at] = "valuation"
        self.words.append(f"Column {quoted(self.grid.header.cells[at])} holds valuations, and not ages.")
        return {"origin": found["origin"], "valuation": found["age"]}

    def _survey_wide(self) -> None:
        header = self.grid.header
        across = {str(header.wide_by): list(header.wide.values())}
        self._report_prior_column()
        self._report_ultimates()
        if not self._has(header.down):
            self._relabel(across)
            return
        down = self._labels(header.down, self.filled)
        on_axis = self._relabel(across | {header.down: down})[header.down]
        if header.down == "origin":
            on_axis |= self._year_to_date(down)
            self._set_prior_apart("origin", down, on_axis)
        if on_axis:
            self._set_workings_apart(on_axis)

    def _relabel(self, found: dict[str, list[str]]) -> dict[str, dict[str, str]]:
        """By axis, the labels that could be read."""
        settings = self.grid.source.settings
        dated = [axis for axis in found if axis != "age"]
        pooled = labels.periods_of((label for axis in dated for label in found[axis]), settings.year_end)
        read: dict[str, dict[str, str]] = {}
        for axis in dated:
            periods = pooled if pooled.words else labels.periods_of(found[axis], settings.year_end)
            read[axis] = {label: periods.labels[label] for label in found[axis] if label in periods.labels}
            if axis == "origin" and not read[axis]:
                read[axis] = labels.numbered_origins(found[axis]).labels
            if "%" not in str(settings.date_format):
                self.words += [words for words in periods.words if words not in self.words]
        if "age" in found:
            read["age"] = {label: age.written(settings.age_unit) for label, age in labels.ages_of(found["age"]).items()}
        changeable = ["age"] if "%" in str(settings.date_format) else list(read)
        changed = {axis: _changed(read.get(axis, {})) for axis in changeable}
        self.relabelled = {axis: each for axis, each in changed.items() if each}
        return read

    def _set_prior_apart(self, axis: str, found: list[str], on_axis: Collection[str] = ()) -> None:
        prior = [label for label in found if labels.PRIOR.search(label) and label not in on_axis]
        prior = [label for label in prior if not _WORKINGS.search(label) and len(label) < 40]
        rows = self._rows(axis, f"list_contains({literals(prior)}, label)") if prior else []
        self.prior = {row.number: ("prior origins", row.content) for row in rows}
        if rows:
            amounts = [cell for cell in rows[0].cells if is_figure(cell)] if len(rows) == 1 else []
            what = f"{quoted(rows[0].label)} ({len(rows):,} rows)" if len(rows) > 1 else quoted(rows[0].label)
            self._report_prior(what, amounts, rows[0].number)

    def _year_to_date(self, origins: list[str]) -> dict[str, str]:
        years = {label: match[1] for label in origins if (match := _TO_DATE.fullmatch(label))}
        if years:
            self.relabelled["origin"] = self.relabelled.get("origin", {}) | years
            label = max(years)
            message = (
                f"{quoted(label)} was read as origin {years[label]}, valued as its column's heading says. If the "
                "latest diagonal is for part of a period, the reserve is wrong: give each cell its true age."
            )
            self.notes.append(self.grid.source.place.finding("year_to_date", "warning", message, "origin"))
        return years

    def _report_ultimates(self) -> None:
        """The frame leaves out a last age that is filled for young origins too."""
        header = self.grid.header
        if header.wide_by != "age" or (after := max(header.wide) + 1) not in header.names:
            return
        if labels.age_of(header.cells[after]):
            message = (
                f"column {quoted(header.cells[after])} is filled for origins that have not reached that age, so it was "
                "taken for ultimates and left out. If some of its cells were observed, empty the others."
            )
            self.notes.append(self.grid.source.place.at(header.row).finding("ultimates_left_out", "warning", message))

    def _report_prior_column(self) -> None:
        header = self.grid.header
        for at in header.names:
            if header.wide_by == "origin" and labels.PRIOR.search(header.cells[at]):
                self._report_prior(f"column {quoted(header.cells[at])}", [], header.row)

    def _report_prior(self, what: str, amounts: list[str], row: int) -> None:
        latest = f" Its last figure is {amounts[-1]}." if amounts else ""
        message = (
            f"{what} holds earlier origins together, so it is no part of the triangle and gets no reserve.{latest} "
            "Add what is still to be paid on those origins to the total."
        )
        self.notes.append(self.grid.source.place.at(row).finding("prior_origins", "warning", message))
        self.words.append(f"Kept apart, as earlier origins together: {what}.")

    def _set_workings_apart(self, on_axis: Collection[str]) -> None:
        """Before the first labelled row and after the last. What may be a mislabelled origin stays, and blocks."""
        down = self.grid.header.down
        is_on_axis = f"coalesce(list_contains({literals(on_axis)}, label), false)"
        numbered = f"SELECT _row, tidy(c{self._position(down)}::VARCHAR) AS label FROM {self.filled}"
        query = f"SELECT _row, label FROM ({numbered}) WHERE {is_on_axis} ORDER BY _row"
        labelled = dict(self.grid.source.connection.execute(query).fetchall())
        first = min(labelled)
        last = max(labelled)
        odd = [row for row in self._rows(down, f"NOT {is_on_axis}") if row.number not in self.prior]
        self._require_one_table(labelled, [row for row in odd if first < row.number < last])
        (newest,) = self._rows(down, f"_row = {last}")
        heads = [row for row in odd if row.number < first and (_is_wordy(row.label) or _is_heading(row))]
        feet = _workings([row for row in odd if row.number > last], newest)
        self.around = {row.number: ("under the header", row.content) for row in heads}
        self.around |= {row.number: ("note below the table", row.content) for row in feet}
        self._report_workings([*(row for row in heads if not _is_heading(row)), *feet])

    def _report_workings(self, rows: list[_OddRow]) -> None:
        if not rows:
            return
        listed = some_of(quoted(row.label or row.content) for row in rows)
        self.words.append(f"Rows that are no part of it: {listed}.")
        unknown = [row for row in rows if any(map(is_amount, row.cells)) and not _WORKINGS.search(row.label)]
        severity: Severity = "warning" if unknown else "info"
        message = f"rows set aside as notes or workings, and not as cells of the triangle: {len(rows):,}, {listed}."
        self.notes.append(self.grid.source.place.at(rows[0].number).finding("note_set_aside", severity, message))

    def _require_one_table(self, labelled: dict[int, str], between: list[_OddRow]) -> None:
        """Link ratios or another triangle often follow, under a title or a heading. So do further origins."""
        source = self.grid.source
        for row in between:
            before = max(number for number in labelled if number < row.number)
            after = min(number for number in labelled if number > row.number)
            starts_again = labelled[after] == labelled[min(labelled)] and not source.settings.segment_by
            totals = [each.number for each in between if before < each.number < row.number]
            before = max([before, *totals])
            follows_gap = before < row.number - 1 and row.label and not re.search(r"\d\d", row.label)
            if (starts_again or follows_gap) and not TOTAL_LABEL.fullmatch(row.label):
                advice = to_set("last_row", before)
                problem = f"another table seems to start here. Move it to another sheet, or {advice}."
                by_title = to_name_measures()
                problem += f" Or, to find each triangle by its title, {by_title}."
                raise Unreadable(source.place.at(row.number), problem, check="second_table", advice=advice | by_title)

    def _has(self, axis: str) -> bool:
        return axis in self.names.values()

    def _position(self, axis: str) -> int:
        return next(at for at, name in self.names.items() if name == axis)

    def _labels(self, axis: str, rows: str) -> list[str]:
        distinct = f"SELECT DISTINCT c{self._position(axis)}::VARCHAR AS label FROM {rows}"
        query = f"SELECT DISTINCT tidy(label) AS tidied FROM ({distinct}) WHERE tidied NOT NULL ORDER BY 1"
        return [label for (label,) in self.grid.source.connection.execute(query).fetchall()]

    def _rows(self, axis: str, condition: str) -> list[_OddRow]:
        header = self.grid.header
        texts = ", ".join(f"c{at}::VARCHAR" for at in range(len(header.cells)))
        rows = f"SELECT _row, tidy(c{self._position(axis)}::VARCHAR) AS label, [{texts}] AS cells FROM {self.filled}"
        found = []
        for number, label, given in self.grid.source.connection.execute(
            f"FROM ({rows}) WHERE {condition} ORDER BY _row"
        ).fetchall():
            cells = [(cell or "").strip() for cell in given]
            content = " | ".join(filter(None, cells))
            found.append(_OddRow(number, label or "", [cells[at] for at in header.wide], content))
        return found


def _changed(read: dict[str, str]) -> dict[str, str]:
    return {label: text for label, text in read.items() if text not in (label, label.removesuffix(".0"))}


def _is_wordy(label: str) -> bool:
    return re.search(r"[^\W\d]{3}|%", label) is not None and not _YEAR_FIRST.match(label)


def _is_heading(row: _OddRow) -> bool:
    """Words or codes under the header, or the columns' numbers."""
    figures = [cell for cell in row.cells if is_figure(cell)]
    counts = [int(cell.strip("()")) for cell in figures if cell.strip("()").isdecimal()]
    is_numbering = len(counts) == len(row.cells) > 2 and counts == list(range(counts[0], counts[0] + len(counts)))
    return (not figures or is_numbering) and not _YEAR_FIRST.match(row.label)


def _workings(rows: list[_OddRow], newest: _OddRow) -> list[_OddRow]:
    """From the first row of words on. A total before that is checked like any other table's."""
    for at, row in enumerate(rows):
        is_next_step = row.number == newest.number + 1 and 0 < reach(row.cells) < reach(newest.cells)
        may_be_data = is_next_step and not _WORKINGS.search(row.label)
        has_words = _is_wordy(row.label) or (not row.label and not any(map(is_figure, row.cells)))
        if has_words and not may_be_data and not TOTAL_LABEL.fullmatch(row.label):
            return [each for each in rows[at:] if not (_YEAR_FIRST.match(each.label) and reach(each.cells))]
    return []
