"""Each file's table. One that lacks a column may be half of a ledger, or a loan history with a column a month."""

from collections.abc import Sequence
from dataclasses import replace

from warehouse.kinds import KINDS
from warehouse.ledgers.parts import as_part, complaint_about, lacked_by_part
from warehouse.reading.formats import read_grid
from warehouse.reading.grid import DeliveredFile
from warehouse.reading.header import match_column
from warehouse.reading.missing_columns import MissingColumns
from warehouse.reading.monthly_columns import MonthlyColumns
from warehouse.reading.sift import Cells, sift


def read_tables(sources: Sequence[DeliveredFile]) -> list[Cells]:
    """Raises Unreadable."""
    tables = []
    complaints = []
    for source in sources:
        try:
            tables.append(_read_table(source))
        except MissingColumns as complaint:
            complaints.append(complaint)
    if complaints:
        raise complaint_about(complaints, sources[0].settings, has_others=len(sources) > 1)
    return tables


def _read_table(source: DeliveredFile) -> Cells:
    try:
        return sift(read_grid(source))
    except MissingColumns as complaint:
        settings = source.settings
        if settings.kind == "claim_transactions" and (lacked := lacked_by_part(complaint, settings)):
            return as_part(_as_it_stands(source, complaint), lacked)
        if settings.kind == "loan_status" and (monthly := MonthlyColumns.among(complaint, settings)):
            return monthly.long_form(_as_it_stands(source, complaint, leaving=monthly.names))
        raise


def _as_it_stands(source: DeliveredFile, complaint: MissingColumns, leaving: Sequence[str] = ()) -> Cells:
    """The table under the header that was complained of, with the columns that it does have."""
    settings = source.settings
    columns = {
        ours: theirs
        for ours, theirs in settings.columns.items()
        if match_column(theirs, complaint.headings) and ours not in leaving
    }
    known = dict.fromkeys([*KINDS[settings.kind].fields, *settings.segment_by], "text")
    lenient = {"kind": "table", "columns": columns, "segment_by": (), "types": known | settings.types}
    found = {"sheet": complaint.place.sheet, "header_row": complaint.place.row}
    grid = read_grid(replace(source, settings=settings.model_copy(update=lenient | found)))
    return sift(replace(grid, source=replace(grid.source, settings=settings)))
