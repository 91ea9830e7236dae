"""Files that hold only part of a ledger's columns: a list of claims, their payments, or payments with no claim id."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from warehouse.database import identifier
from warehouse.reading.header import match_column, plain_name
from warehouse.reading.missing_columns import MissingColumns
from warehouse.reading.settings import ReadSettings
from warehouse.reading.sift import Cells
from warehouse.reading.synonyms import heading_for

# In a list of claims these stand as at some unknown day, and belong to no transaction.
_OF_TRANSACTIONS = ("paid", "reserve_change", "status")


@dataclass(frozen=True)
class LedgerPart(Cells):
    lacked: tuple[str, ...] = ()  # these columns were added, empty


def lacked_by_part(complaint: MissingColumns, settings: ReadSettings) -> tuple[str, ...]:
    """What the file lacks, if it can do without. Nothing, if it is no such part or has them under other headings."""
    lacked = [choices[0] for choices in complaint.lacking]
    if lacked == ["claim_id"]:
        return () if complaint.suggested or "claim_id" in settings.columns else ("claim_id",)
    if "claim_id" in lacked or ("loss_date" in lacked) == ("transaction_date" in lacked):
        return ()
    absent = set(lacked) - complaint.suggested.keys()
    if "loss_date" in lacked:
        return tuple(lacked) if "loss_date" in absent and "paid" not in lacked else ()
    return tuple(lacked) if absent & {"transaction_date", "paid"} else ()


def as_part(cells: Cells, lacked: Sequence[str]) -> LedgerPart:
    balances = [heading_for("triangle", ours, cells.types) for ours in ("outstanding", "incurred")]
    undated = [*_OF_TRANSACTIONS, *balances] if "transaction_date" in lacked else []
    names = {name: f"{name}_of_claim" if name in undated else name for name in cells.types}
    added = [plain_name(name) for name in dict.fromkeys([*lacked, "paid"]) if not match_column(name, names.values())]
    values = [f"{identifier(old)} AS {identifier(new)}" for old, new in names.items()]
    values += [f"NULL::VARCHAR AS {identifier(name)}" for name in added]
    part = replace(
        cells,
        relation=f"(SELECT _row, {', '.join(values)} FROM {cells.relation})",
        types={new: cells.types[old] for old, new in names.items()} | dict.fromkeys(added, "VARCHAR"),
        headings={new: cells.headings[old] for old, new in names.items()} | {name: name for name in added},
    )
    return LedgerPart(**vars(part), lacked=tuple(added))


def complaint_about(
    complaints: Sequence[MissingColumns], settings: ReadSettings, *, has_others: bool
) -> MissingColumns:
    """The first, with what all the files suggest. Half of a ledger is not asked for the other half's columns."""
    first = complaints[0]
    if settings.kind != "claim_transactions" or not has_others:
        return first
    suggested = {ours: theirs for each in reversed(complaints) for ours, theirs in each.suggested.items()}
    lacking = [choices for choices in first.lacking if choices[0] in first.suggested] or first.lacking
    return MissingColumns(first.place, first.headings, lacking, settings, suggested)
