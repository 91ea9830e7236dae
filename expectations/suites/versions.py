"""An appended file that comes again under its name with other months. If it corrects the dates, both must not count."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from expectations.check import Check
from expectations.delivery import Delivery
from keelmark._advice import to_set
from warehouse.database import identifiers, literal
from warehouse.dataset import Dataset
from warehouse.tables import FILES, SET_ASIDE

LISTS_OF_EVENTS = ("claim_transactions", "loss_events")


@dataclass(frozen=True)
class Version:
    label: str  # as rows name their file: an earlier version has "@" and its hash
    months: frozenset[date]
    content: int  # a hash of its rows without their dates


def checks(delivery: Delivery) -> Iterator[Check]:
    previous = delivery.context.previous
    dated_by = delivery.dataset.schema.known.dated_by
    if delivery.settings.delivery != "append" or not previous or not dated_by or delivery.is_triangle:
        return
    known = {sha256 for (sha256,) in _listed(delivery, f"SELECT sha256 FROM {previous.stage.relation(FILES)}")}
    for old, new in _new_versions(delivery, dated_by, known):
        if _may_correct(delivery, old, new) and not new.months <= _months_in(delivery, previous, dated_by):
            advice = to_set("withdrawn", [*delivery.settings.withdrawn, old.label])
            problem = (
                f"it holds {_named(new.months)}, and its earlier version, which still counts, {_named(old.months)}. "
                f"If it puts that version's dates right, {advice}. If both are right, waive the finding."
            )
            failures = f"SELECT {literal(new.label)} AS _file, {literal(problem)} AS _problem"
            yield Check("misdated_version", "error", failures, advice=advice)


def _new_versions(delivery: Delivery, dated_by: str, known: set[str]) -> Iterator[tuple[Version, Version]]:
    """Each with the version before it, where that still has rows."""
    files = _listed(delivery, "SELECT file, sha256 FROM delivered_files")
    for label, sha256 in files:
        earlier = [other for other, _ in files if other.rpartition("@")[0] == label]
        if sha256 not in known and earlier:
            old = _version(delivery, dated_by, earlier[-1])
            new = _version(delivery, dated_by, label)
            if old.months and new.months and not old.months & new.months:
                yield old, new


def _version(delivery: Delivery, dated_by: str, label: str) -> Version:
    schema = delivery.dataset.schema
    undated = identifiers(name for name in schema.columns if schema.role(name) != "time")
    query = f"SELECT list(DISTINCT last_day({dated_by})), sum(hash({undated})) FROM rows WHERE _file = {literal(label)}"
    ((months, content),) = delivery.connection.execute(query).fetchall()
    return Version(label, frozenset(filter(None, months or ())), content)


def _may_correct(delivery: Delivery, old: Version, new: Version) -> bool:
    """It goes back in time, or has the same events, or the old one had overwritten a month of another file."""
    if max(new.months) < min(old.months):
        return True
    if delivery.settings.kind in LISTS_OF_EVENTS and old.content == new.content:
        return True
    overwritten = (
        f"SELECT DISTINCT file FROM {delivery.dataset.stage.relation(SET_ASIDE)} "
        f"WHERE reason = {literal(f'superseded by {old.label}')}"
    )
    return any(new.label not in (file, file.rpartition("@")[0]) for (file,) in _listed(delivery, overwritten))


def _months_in(delivery: Delivery, dataset: Dataset, dated_by: str) -> set[date]:
    query = f"SELECT DISTINCT last_day({dated_by}) FROM {dataset.relation}"
    return {month for (month,) in delivery.connection.execute(query).fetchall()}


def _listed(delivery: Delivery, query: str) -> list[tuple[str, ...]]:
    return delivery.connection.execute(query).fetchall()


def _named(months: frozenset[date]) -> str:
    return f"{min(months):%Y-%m}" + (f" to {max(months):%Y-%m}" if len(months) > 1 else "")
