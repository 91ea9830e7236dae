"""The built-in checks from their SQL alone, for one file. Great Expectations takes seconds to load."""

from expectations.delivery import Delivery, ValidationContext
from expectations.failures import Failed, keep_failures, spell_out
from expectations.settings import DatasetSettings
from expectations.suite import prepare
from warehouse.database import Connection
from warehouse.dataset import Dataset
from warehouse.findings import Finding


def validate_quickly(dataset: Dataset, settings: DatasetSettings, connection: Connection) -> list[Finding]:
    delivery = Delivery(dataset, settings, connection, ValidationContext())
    books, checks = prepare(delivery)
    tried = [Failed(check, f"failures_{place}") for place, check in enumerate(checks)]
    for each in tried:
        keep_failures(delivery, each.table, str(each.check.failures))
    return [finding for _, finding in spell_out(delivery, tried, books)]
