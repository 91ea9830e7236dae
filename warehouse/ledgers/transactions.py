"""The step that makes transactions of a ledger's rows, once all its files have been read."""

from collections.abc import Sequence
from dataclasses import replace

from warehouse.database import first_row, literal, literals, parquet
from warehouse.dataset_schema import Schema
from warehouse.findings import Finding
from warehouse.ledgers.amounts import note_further_amounts, sort_rows_by_type
from warehouse.ledgers.claims import date_unpaid_claims, join_claims_to_payments, name_claims_by_loss_date
from warehouse.ledgers.draft import Draft
from warehouse.ledgers.loss_runs import difference_loss_runs
from warehouse.ledgers.parts import LedgerPart
from warehouse.reading.settings import ReadSettings
from warehouse.reading.sift import Cells
from warehouse.storage.stage import StageWriter


def make_transactions(schema: Schema, settings: ReadSettings, files: Sequence[str], out: StageWriter) -> Draft:
    """Rewrites the table `rows` where it must. A plain ledger is only glanced at. Raises Unreadable."""
    stored = out.folder / "rows.parquet"
    draft = Draft(out.connection, parquet(stored), parquet(out.folder / "unread.parquet"), schema, settings, files)
    if schema.kind != "claim_transactions":
        return draft
    name_claims_by_loss_date(draft)
    join_claims_to_payments(draft)
    date_unpaid_claims(draft)
    sort_rows_by_type(draft)
    balances = difference_loss_runs(draft)
    note_further_amounts(draft, used=balances)
    if draft.set_aside:
        out.connection.execute(f"CREATE TABLE not_transactions AS {' UNION ALL '.join(draft.set_aside)}")
        draft.set_aside = ["FROM not_transactions"]
    if draft.is_changed:
        stored.unlink()
        order = f"list_position({literals(files)}, _file), _row, transaction_date"
        out.write_parquet("rows", f"FROM {draft.rows} ORDER BY {order}")
    return draft


def as_ledger(
    schema: Schema, settings: ReadSettings, parts: Sequence[Cells], out: StageWriter
) -> tuple[Schema, list[Cells], list[Finding]]:
    """For files that were read together. Those that are appended wait until the whole history is combined."""
    lacked = {cells.file: cells.lacked for cells in parts if isinstance(cells, LedgerPart)}
    headings = {
        name: heading
        for cells in parts
        for name, heading in cells.headings.items()
        if name not in lacked.get(cells.file, ())
    }
    schema = schema.model_copy(update={"lacked": lacked, "headings": schema.headings | headings})
    if settings.delivery == "append":
        return schema, list(parts), []
    draft = make_transactions(schema, settings, [cells.file for cells in parts], out)
    return draft.schema, [_accounted(cells, draft) for cells in parts], draft.notes


def _accounted(cells: Cells, draft: Draft) -> Cells:
    cells = replace(cells, format=cells.format + draft.formats.get(cells.file, ""))
    for rows in draft.set_aside:
        own = f"SELECT _row, reason, content FROM ({rows}) WHERE _file = {literal(cells.file)}"
        (count,) = first_row(draft.connection, f"SELECT count(*) FROM ({own})")
        cells = replace(cells, rows=cells.rows - count, set_aside=f"FROM ({cells.set_aside}) UNION ALL {own}")
    return cells
