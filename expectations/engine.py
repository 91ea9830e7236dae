"""Running Great Expectations through SQL on a DuckDB file."""

import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb_engine
import great_expectations as gx
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.registry import get_expectation_impl
from sqlalchemy.dialects import registry

from expectations.check import Verdict
from warehouse.database import connection_config

# Great Expectations keeps one context for the process, and mixes up the results of threads that share it.
_ONE_AT_A_TIME = threading.Lock()

logging.getLogger("great_expectations").setLevel(logging.CRITICAL)  # a crashed check becomes a finding


class ReadOnlyDialect(duckdb_engine.Dialect):
    """DuckDB without transactions: Great Expectations reads results after its rollback, which empties them."""

    supports_statement_cache = False

    def do_begin(self, connection: Any) -> None:
        pass

    def do_commit(self, connection: Any) -> None:
        pass

    def do_rollback(self, connection: Any) -> None:
        pass


registry.register("duckdb.keelmark", __name__, ReadOnlyDialect.__name__)


class Validator:
    """Validates the view `rows` of one database."""

    def __init__(self, batch: Any) -> None:
        self._batch = batch

    def validate(self, name: str, expectations: Sequence[tuple[str, Mapping[str, Any]]]) -> list[Verdict]:
        """A verdict for each (type, arguments), in their order."""
        built = [
            get_expectation_impl(type)(**arguments, meta={"place": place})
            for place, (type, arguments) in enumerate(expectations)
        ]
        suite = gx.ExpectationSuite(name, expectations=built)
        results = self._batch.validate(suite, result_format="BASIC").results
        by_place = {result.expectation_config.meta["place"]: result for result in results}
        return [_verdict(by_place[place]) for place in range(len(expectations))]


@contextmanager
def validator(database: Path, scratch: Path) -> Iterator[Validator]:
    with _ONE_AT_A_TIME:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
            data_docs_sites={},
        )
        context = gx.get_context(project_config=config, mode="ephemeral")
        source = context.data_sources.add_sql(  # type: ignore[call-arg]
            "delivery",
            connection_string=f"duckdb+keelmark:///{database.as_posix()}",
            kwargs={"connect_args": {"read_only": True, "config": connection_config(scratch)}},
        )
        try:
            rows = source.add_table_asset("rows", table_name="rows")
            yield Validator(rows.add_batch_definition_whole_table("all").get_batch())
        finally:
            source.get_execution_engine().engine.dispose()
            source.get_engine().dispose()


def _verdict(result: Any) -> Verdict:
    reported = result.exception_info or {}
    # One report for the expectation, or one for each metric that it needed.
    reports = [reported] if "raised_exception" in reported else list(reported.values())
    crashes = [str(report["exception_message"]) for report in reports if report["raised_exception"]]
    return Verdict(bool(result.success) and not crashes, crashes[0] if crashes else None, result.result)
