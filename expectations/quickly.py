"""The built-in checks from their SQL alone, for one file. Great Expectations takes seconds to load."""

from datetime import date

from expectations.delivery import Delivery, ValidationContext
from expectations.failures import Failed, keep_failures, spell_out
from expectations.settings import DatasetSettings
from expectations.suite import prepare
from warehouse.database import Connection
from warehouse.dataset import Dataset
from warehouse.findings import Finding


def validate_quickly(
    dataset: Dataset, settings: DatasetSettings, connection: Connection, as_of: date | None
) -> list[Finding]:
    today = date.today()
    context = ValidationContext(as_of=as_of, today=today if (dataset.schema.last_date or today) > today else None)
    delivery = Delivery(dataset, settings, connection, context)
    books, checks = prepare(delivery)
    tried = [Failed(check, f"failures_{place}") for place, check in enumerate(checks)]
    for each in tried:
        keep_failures(delivery, each.table, str(each.check.failures))
    return [finding for _, finding in spell_out(delivery, tried, books)]
