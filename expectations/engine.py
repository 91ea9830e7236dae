"""Running Great Expectations through SQL on a DuckDB file."""

import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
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
from expectations.check import Question, Verdict
from keelmark import UsageError
from keelmark._wording import nearest
from warehouse.database import identifier, identifiers, literals, working_database

# Great Expectations keeps one context for the process, and mixes up the results of threads that share it.
_ONE_AT_A_TIME = threading.Lock()

logging.getLogger("great_expectations").setLevel(logging.CRITICAL)  # a crashed check becomes a finding

PLACE = ["_file", "_row"]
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


class Validator:
    """Validates the views of one database."""

    def __init__(self, context: Any, source: Any) -> None:
        self._context, self._source = context, source

    def validate(self, questions: Sequence[Question]) -> list[Verdict]:
        """A verdict for each, in their order."""
        suites: dict[tuple[str, bool], list[Any]] = {}
        verdicts = {}
        for place, question in enumerate(questions):
            expectation = build(question.type, {**question.arguments, "meta": {"place": place}})
            if question.type in IN_MEMORY:
                verdicts[place] = self._in_memory(question, expectation)
            else:
                suites.setdefault((question.view, question.locates), []).append(expectation)
        for number, ((view, locates), expectations) in enumerate(suites.items()):
            asset = self._source.add_table_asset(f"view_{number}", table_name=view)
            batch = asset.add_batch_definition_whole_table("all").get_batch()
            batch.data.execution_engine.dialect_module = dialect.MODULE
            format = {"result_format": "COMPLETE", "unexpected_index_column_names": PLACE} if locates else "BASIC"
            for result in batch.validate(gx.ExpectationSuite(view, expectations), result_format=format).results:
                verdicts[result.expectation_config.meta["place"]] = _verdict(result)
        return [verdicts[place] for place in range(len(questions))]

    def _in_memory(self, question: Question, expectation: Any) -> Verdict:
        columns = identifiers([*PLACE, question.arguments["column"]])
        with self._source.get_engine().connect() as connection:
            query = f"SELECT {columns} FROM {identifier(question.view)} ORDER BY _file, _row"
            result = connection.exec_driver_sql(query)
            frame = pd.DataFrame(result.fetchall(), columns=list(result.keys()))
        asset = self._context.data_sources.add_or_update_pandas("memory").add_dataframe_asset("column")
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": frame})
        verdict = _verdict(batch.validate(expectation, result_format="COMPLETE"))
        failed = frame.loc[verdict.result.get("unexpected_index_list", [])]
        files, rows = (literals(failed[name]) for name in PLACE)
        places = f"SELECT unnest({files}::VARCHAR[]) AS _file, unnest({rows}::BIGINT[]) AS _row"
        return replace(verdict, failing=f"FROM {identifier(question.view)} SEMI JOIN ({places}) USING (_file, _row)")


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
def validator(database: Path, scratch: Path) -> Iterator[Validator]:
    with _ONE_AT_A_TIME, working_database(scratch, database, read_only=True) as connection:
        dialect.DATABASE.set(connection)
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
            data_docs_sites={},
        )
        context = gx.get_context(project_config=config, mode="ephemeral")
        source = context.data_sources.add_sql("delivery", connection_string="duckdb+keelmark:///working")
        try:
            yield Validator(context, source)
        finally:
            source.get_execution_engine().engine.dispose()
            source.get_engine().dispose()


def ask(database: Path, scratch: Path, questions: Sequence[Question]) -> list[Verdict]:
    with validator(database, scratch) as validating:
        return validating.validate(questions)


def _verdict(result: Any) -> Verdict:
    reported = result.exception_info or {}
    # One report for the expectation, or one for each metric that it needed.
    reports = [reported] if "raised_exception" in reported else list(reported.values())
    crashes = [str(report["exception_message"]) for report in reports if report["raised_exception"]]
    query = result.result.get("unexpected_index_query")
    failing = query.rstrip("; ") if isinstance(query, str) else None
    return Verdict(bool(result.success) and not crashes, crashes[0] if crashes else None, result.result, failing)
