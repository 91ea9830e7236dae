import duckdb

from expectations.engine import Question, validator


def test_verdicts_through_duckdb_are_right_and_in_order(tmp_path):
    """Without the dialect's empty transactions, nearly every one of these crashes."""
    database = tmp_path / "rows.duckdb"
    with duckdb.connect(database) as connection:
        connection.execute("CREATE TABLE rows AS SELECT range AS n, nullif(range % 3, 0) AS gappy FROM range(1000)")
    with validator(database, tmp_path / "spill") as validating:
        verdicts = validating.validate(
            [
                Question("expect_column_values_to_not_be_null", {"column": "gappy"}),
                Question("expect_column_values_to_be_between", {"column": "n", "min_value": 0}),
                Question(
                    "unexpected_rows_expectation", {"unexpected_rows_query": "SELECT * FROM {batch} WHERE n >= 700"}
                ),
                Question("expect_column_values_to_be_unique", {"column": "absent"}),
                Question("expect_column_values_to_not_be_null", {"column": "n"}),
            ],
        )
    assert [verdict.success for verdict in verdicts] == [False, True, False, False, True]
    assert [verdict.crash is not None for verdict in verdicts] == [False, False, False, True, False]
    assert (verdicts[0].result["unexpected_count"], verdicts[2].result["observed_value"]) == (334, 300)
    duckdb.connect(database).close()  # it is no longer locked
