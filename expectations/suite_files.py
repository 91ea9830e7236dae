"""A dataset's suite and its validation result, in Great Expectations' own JSON."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import great_expectations as gx
from great_expectations.core import ExpectationSuiteValidationResult, ExpectationValidationResult

from expectations.check import Verdict

SUITE_FILE = "expectation_suite.json"
RESULT_FILE = "validation_result.json"
# Samples of the failing values come in no fixed order, and a stage must be the same bits each time.
_KEPT = ("element_count", "missing_count", "missing_percent", "observed_value", "unexpected_percent")


@dataclass(frozen=True)
class SuiteFiles:
    suite: gx.ExpectationSuite
    result: ExpectationSuiteValidationResult

    def write_to(self, folder: Path) -> None:
        for name, content in ((SUITE_FILE, self.suite), (RESULT_FILE, self.result)):
            text = json.dumps(content.to_json_dict(), indent=1, sort_keys=True, ensure_ascii=False)
            (folder / name).write_text(text, encoding="utf-8")


def suite_files(name: str, expectations: Sequence[Any], verdicts: Sequence[Verdict]) -> SuiteFiles:
    """One of each, although checks on different views were run as different batches."""
    suite = gx.ExpectationSuite(name, list(expectations))
    results = [_result(expectation, verdict) for expectation, verdict in zip(expectations, verdicts, strict=True)]
    passed = sum(verdict.success for verdict in verdicts)
    statistics = {
        "evaluated_expectations": len(results),
        "successful_expectations": passed,
        "unsuccessful_expectations": len(results) - passed,
        "success_percent": 100 * passed / len(results),
    }
    result = ExpectationSuiteValidationResult(
        success=passed == len(results),
        results=results,
        suite_name=name,
        statistics=statistics,
        meta={"great_expectations_version": gx.__version__},
    )
    return SuiteFiles(suite, result)


def _result(expectation: Any, verdict: Verdict) -> ExpectationValidationResult:
    figures = {name: verdict.result[name] for name in _KEPT if name in verdict.result}
    if verdict.unexpected_count is not None:
        figures["unexpected_count"] = verdict.unexpected_count
    return ExpectationValidationResult(
        success=verdict.success,
        expectation_config=expectation.configuration,
        result=figures,
        exception_info={
            "raised_exception": verdict.crash is not None,
            "exception_message": verdict.crash,
            "exception_traceback": None,
        },
    )
