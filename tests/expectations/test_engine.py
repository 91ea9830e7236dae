import ast
import json
from pathlib import Path

import duckdb
from great_expectations.core.expectation_suite import ExpectationSuite
from great_expectations.core.expectation_validation_result import expectationSuiteValidationResultSchema

from expectations.check import Check
from expectations.descriptions import DESCRIPTIONS
from expectations.engine import run_suite
from expectations.rule_settings import Rule

ROOT = Path(__file__).parents[2]
LOSSES = """
[datasets.losses]
kind = "loss_events"
path = "inbox/losses.csv"
rules = [{ name = "small", must = "amount < 700 OR note = '{a} :b \\\\:c'", severity = "warning" }]
expectations = [{ type = "expect_column_values_to_be_in_set", column = "note", value_set = ["x"], severity = "info" }]
"""


def test_verdicts_through_duckdb_are_right_and_in_order(tmp_path):
    """Without the dialect's empty transactions, nearly every one of these crashes."""
    database = tmp_path / "rows.duckdb"
    with duckdb.connect(database) as connection:
        connection.execute("CREATE TABLE rows AS SELECT range AS n, nullif(range % 3, 0) AS gappy FROM range(1000)")
    checks = [
        Check("a", "error", "", "expect_column_values_to_not_be_null", {"column": "gappy"}),
        Check("b", "error", "", "expect_column_values_to_be_between", {"column": "n", "min_value": 0}),
        Check("c", "error", "SELECT n AS _row FROM rows WHERE n >= 700"),
        Check("d", "error", "", "expect_column_values_to_be_unique", {"column": "absent"}),
        Check("e", "error", "", "expect_column_values_to_not_be_null", {"column": "n"}),
    ]
    verdicts, _ = run_suite(database, tmp_path / "spill", "numbers", checks)
    assert [verdict.success for verdict in verdicts] == [False, True, False, False, True]
    assert [verdict.crash is not None for verdict in verdicts] == [False, False, False, True, False]
    assert [verdict.unexpected_count for verdict in verdicts] == [334, 0, 300, None, 0]
    duckdb.connect(database).close()  # it is no longer locked


def test_text_in_a_query_reaches_duckdb_as_it_is(tmp_path):
    database = tmp_path / "rows.duckdb"
    texts = ["{batch}", "a :b", ":b:", r"\:c", "d::e", "100%", "%(f)s", "$g", "?", "}{"]
    with duckdb.connect(database) as connection:
        connection.execute("CREATE TABLE rows AS SELECT unnest(?) AS text", [texts])
    checks = [
        Check("a", "error", f"SELECT text AS _problem FROM rows WHERE text = '{text}'::VARCHAR") for text in texts
    ]
    verdicts, _ = run_suite(database, tmp_path / "spill", "texts", checks)
    assert dict(zip(texts, (verdict.unexpected_count for verdict in verdicts), strict=True)) == dict.fromkeys(texts, 1)


def test_a_run_stores_what_great_expectations_can_load(workspace):
    amounts = ["tbc", "", "", -5, -6, -7, *range(1, 1001)]
    rows = (f"2024-01-{1 + place % 28:02},{amount},{'xy'[place % 2]}" for place, amount in enumerate(amounts))
    workspace.deliver("losses.csv", "\n".join(["date,amount,note", *rows]))
    workspace.configure(LOSSES)
    workspace.check(expect=3)
    folder = workspace.root / "store/stages" / workspace.value("SELECT DISTINCT stage FROM latest.checks")

    suite = ExpectationSuite(**json.loads((folder / "expectation_suite.json").read_text(encoding="utf-8")))
    result = expectationSuiteValidationResultSchema.loads((folder / "validation_result.json").read_text("utf-8"))
    assert (suite.name, result.suite_name, result.success) == ("losses", "losses", False)
    assert len(suite.expectations) == len(result.results) == workspace.value("SELECT count(*) FROM latest.checks")
    assert all(each.description.endswith(".") for each in suite.expectations)
    failed = {
        each.expectation_config.meta["check_name"]: (each.expectation_config.severity, each.result["unexpected_count"])
        for each in result.results
        if not each.success
    }
    assert failed == {
        "unreadable_value": ("critical", 1),
        "missing_value": ("critical", 2),
        "negative_amount": ("critical", 3),
        "small": ("warning", 301),
        "expect_column_values_to_be_in_set": ("info", 503),
    }
    listed = workspace.query("SELECT check_name, count(*) AS rows FROM latest.failing_rows GROUP BY 1")
    assert {row["check_name"]: row["rows"] for row in listed} == {name: count for name, (_, count) in failed.items()}


def test_every_built_in_check_is_described():
    named = set()
    for path in [*(ROOT / "expectations/suites").glob("*.py"), *(ROOT / "keelmark/screening").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(ast.Name("Check" | "row_check" | "whole_check" | "Suspicion"), [ast.Constant(name), *_]):
                    named.add(name)
    assert len(named) > 30
    assert named - DESCRIPTIONS.keys() <= {""}


def test_the_datasets_that_a_rule_reads():
    query = """FROM rows, data.a JOIN "data"."b-2" USING (k) -- FROM data.c
        WHERE k <> 'FROM data.d' AND k IN (SELECT k FROM DATA . e)"""
    assert sorted(Rule(query=query).datasets) == ["a", "b-2", "e"]
    assert Rule(must="k IN (FROM data.a)").datasets == ["a"]
