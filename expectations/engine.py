"""Running Great Expectations through SQL on a DuckDB file."""

import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.registry import get_expectation_impl, list_registered_expectation_implementations

from expectations import dialect
from expectations.check import Check, Verdict
from expectations.suite_files import SuiteFiles, suite_files
from keelmark import UsageError
from keelmark._wording import nearest
from warehouse.confinement import Confinement, Unconfined
from warehouse.database import identifier, identifiers, literals, plain_message, working_database

# Great Expectations keeps one context for the process, and mixes up the results of threads that share it.
_ONE_AT_A_TIME = threading.Lock()

logging.getLogger("great_expectations").setLevel(logging.CRITICAL)  # a crashed check becomes a finding

PLACE = ["_file", "_row"]
_PLACES = "COLUMNS('^_(file|row|problem)$')"  # reading a failing row's other columns would take five times as long
SEVERITIES = {"error": "critical", "warning": "warning", "info": "info"}  # ours: theirs
# Great Expectations has no SQL for these, so their one column is read into memory.
IN_MEMORY = {
    f"expect_column_values_to_{name}"
    for name in (
        "be_dateutil_parseable",
        "be_decreasing",
        "be_increasing",
        "be_json_parseable",
        "match_json_schema",
        "match_strftime_format",
        "not_be_outliers",
    )
}


def run_suite(database: Path, scratch: Path, name: str, checks: Sequence[Check]) -> tuple[list[Verdict], SuiteFiles]:
    """A verdict for each check, in their order; and the suite and its result, to be stored."""
    expectations = [_expectation(check, place) for place, check in enumerate(checks)]
    results = {}
    batches: dict[tuple[str, bool], list[Any]] = {}
    with _data_source(database, scratch) as (context, source):
        for place, (check, expectation) in enumerate(zip(checks, expectations, strict=True)):
            if check.expectation in IN_MEMORY:
                results[place] = _validate_in_memory(context, source, check, expectation)
            else:
                batches.setdefault((check.view, callable(check.failures)), []).append(expectation)
        for number, ((view, locates), own) in enumerate(batches.items()):
            asset = source.add_table_asset(f"view_{number}", table_name=view)
            batch = asset.add_batch_definition_whole_table("all").get_batch()
            batch.data.execution_engine.dialect_module = dialect.MODULE
            format = {"result_format": "COMPLETE", "unexpected_index_column_names": PLACE} if locates else "BASIC"
            for result in batch.validate(gx.ExpectationSuite(view, own), result_format=format).results:
                results[result.expectation_config.meta["place"]] = result  # they come back in another order
        verdicts = [_verdict(results[place]) for place in range(len(checks))]
        for check, verdict in zip(checks, verdicts, strict=True):
            _require_confined(name, check, verdict)
    return verdicts, suite_files(name, expectations, verdicts)


def _require_confined(dataset: str, check: Check, verdict: Verdict) -> None:
    """SQL that may not run is a mistake in the settings, and says nothing of the data."""
    database = dialect.DATABASE.get()
    try:
        if verdict.failing and check.expectation not in IN_MEMORY:  # Great Expectations wrote it, and we are to run it
            database.confinement.check(verdict.failing)
        for refusal in database.refusals:
            if refusal in (verdict.crash or ""):
                raise Unconfined(refusal)
    except Unconfined as refusal:
        raise UsageError(f"expectations: {check.name} does not work on dataset {dataset}. {refusal}") from None


def _expectation(check: Check, place: int) -> Any:
    about = {
        "description": check.description,
        "severity": SEVERITIES[check.severity],
        "meta": {"check_name": check.name, "dimension": check.dimension, "where": check.where, "place": place},
    }
    if check.expectation:
        return build(check.expectation, {**check.arguments, **about})
    query = check.unexpected_rows.replace("{", "{{").replace("}", "}}")  # or it would take them for fields
    on_batch = f"WITH rows AS NOT MATERIALIZED (SELECT * FROM {{batch}})\nSELECT {_PLACES} FROM (\n{query}\n)"
    return build("unexpected_rows_expectation", {"unexpected_rows_query": on_batch, **about})


def _validate_in_memory(context: Any, source: Any, check: Check, expectation: Any) -> Any:
    view = identifier(check.view)
    with source.get_engine().connect() as connection:
        query = f"SELECT {identifiers([*PLACE, check.arguments['column']])} FROM {view} ORDER BY _file, _row"
        rows = connection.exec_driver_sql(query)
        frame = pd.DataFrame(rows.fetchall(), columns=list(rows.keys()))
    asset = context.data_sources.add_or_update_pandas("memory").add_dataframe_asset("column")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": frame})
    result = batch.validate(expectation, result_format="COMPLETE")
    failed = frame.loc[result.result.get("unexpected_index_list", [])]
    files, numbers = (literals(failed[name]) for name in PLACE)
    places = f"SELECT unnest({files}::VARCHAR[]) AS _file, unnest({numbers}::BIGINT[]) AS _row"
    result.result["unexpected_index_query"] = f"FROM {view} SEMI JOIN ({places}) USING (_file, _row)"
    return result


def build(type: str, arguments: Mapping[str, Any]) -> Any:
    known = list_registered_expectation_implementations()
    if type not in known:
        raise UsageError(f'expectations: there is no expectation "{type}". {nearest(type, known)}')
    model: Any = get_expectation_impl(type)
    for name in arguments.keys() - model.__fields__.keys():
        raise UsageError(f'expectations: {type} has no argument "{name}". {nearest(name, model.__fields__)}')
    try:
        return model(**arguments)
    except ValueError as error:
        raise UsageError(f"expectations: {type} cannot take these arguments: {' '.join(str(error).split())}") from None


@contextmanager
def _data_source(database: Path, scratch: Path) -> Iterator[tuple[Any, Any]]:
    with _ONE_AT_A_TIME, working_database(scratch, database, read_only=True) as connection:
        dialect.DATABASE.set(dialect.Database(connection, Confinement(connection)))
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
            data_docs_sites={},
        )
        context = gx.get_context(project_config=config, mode="ephemeral")
        source = context.data_sources.add_sql("delivery", connection_string="duckdb+keelmark:///working")
        try:
            yield context, source
        finally:
            source.get_execution_engine().engine.dispose()
            source.get_engine().dispose()


def _verdict(result: Any) -> Verdict:
    reported = result.exception_info or {}
    # One report for the expectation, or one for each metric that it needed.
    reports = [reported] if "raised_exception" in reported else list(reported.values())
    crashes = [str(report["exception_message"]) for report in reports if report["raised_exception"]]
    query = result.result.get("unexpected_index_query")
    failing = query.rstrip("; ") if isinstance(query, str) else None
    is_query = result.expectation_config.type == "unexpected_rows_expectation"
    return Verdict(
        success=bool(result.success) and not crashes,
        crash=plain_message(crashes[0]) if crashes else None,
        result=result.result,
        failing=failing,
        unexpected_count=result.result.get("observed_value" if is_query else "unexpected_count"),
    )
