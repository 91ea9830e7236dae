"""What users add in keelmark.toml: expectations, SQL rules, keys across datasets and control totals."""

from collections import defaultdict

import pytest
from great_expectations.expectations.registry import list_registered_expectation_implementations

from tests.bench import TRIANGLE

TABLE = '[datasets.t]\nkind = "table"\npath = "inbox/t.csv"\n'
ROWS = """N,M,Code,Day,Note
1,1,AB-1,2020-01-01,{}
2,5,AB-2,2020-01-02,[1]
3,3,it's 50%:x,2020-01-03,no
100,,AB-2,2019-01-01,{}
"""
WHOLE = [None]
# Each expectation, its arguments, and the rows of the file that fail it, worked out by eye.
EXPECTED = {
    "column_distinct_values_to_be_in_set": ('column = "n", value_set = [1, 2]', WHOLE),
    "column_distinct_values_to_contain_set": ('column = "n", value_set = [1, 2]', []),
    "column_distinct_values_to_equal_set": ('column = "n", value_set = [1, 2]', WHOLE),
    "column_kl_divergence_to_be_less_than": (
        'column = "m", threshold = 0.01, partition_object = { values = [1, 3, 5], weights = [0.8, 0.1, 0.1] }',
        WHOLE,
    ),
    "column_max_to_be_between": ('column = "n", max_value = 99', WHOLE),
    "column_mean_to_be_between": ('column = "n", min_value = 26.4, max_value = 26.6', []),
    "column_median_to_be_between": ('column = "n", min_value = 2.5, max_value = 2.5', []),
    "column_min_to_be_between": ('column = "day", min_value = 2020-01-01', WHOLE),
    "column_most_common_value_to_be_in_set": ('column = "code", value_set = ["AB-2"]', []),
    "column_pair_values_a_to_be_greater_than_b": ('column_A = "n", column_B = "m", or_equal = true', [3, 5]),
    "column_pair_values_to_be_equal": (
        'column_A = "n", column_B = "m", ignore_row_if = "either_value_is_missing"',
        [3],
    ),
    "column_pair_values_to_be_in_set": (
        'column_A = "n", column_B = "m", value_pairs_set = [[1, 1], [2, 5]], ignore_row_if = "either_value_is_missing"',
        [4],
    ),
    "column_proportion_of_non_null_values_to_be_between": ('column = "m", min_value = 0.8', WHOLE),
    "column_proportion_of_unique_values_to_be_between": ('column = "code", min_value = 0.75', []),
    "column_quantile_values_to_be_between": (
        'column = "n", quantile_ranges = { quantiles = [0.5], value_ranges = [[2, 3]] }',
        [],
    ),
    "column_stdev_to_be_between": ('column = "m", min_value = 1.99, max_value = 2.01', []),
    "column_sum_to_be_between": ('column = "n", max_value = 105', WHOLE),
    "column_to_exist": ('column = "absent"', WHOLE),
    "column_type_to_be": ('column = "day", type_ = "DATE"', []),
    "column_unique_value_count_to_be_between": ('column = "code", min_value = 4', WHOLE),
    "column_value_lengths_to_be_between": ('column = "code", min_value = 1, max_value = 4', [4]),
    "column_value_lengths_to_equal": ('column = "note", value = 2', [3]),
    "column_value_z_scores_to_be_less_than": ('column = "n", threshold = 1.4, double_sided = true', [5]),
    "column_values_to_be_between": ('column = "Day", min_value = 2020-01-02', [2, 5]),
    "column_values_to_be_dateutil_parseable": ('column = "note"', [2, 3, 4, 5]),
    "column_values_to_be_decreasing": ('column = "m"', [3]),
    "column_values_to_be_in_set": ('column = "code", value_set = ["AB-1", "it\'s 50%:x"]', [3, 5]),
    "column_values_to_be_in_type_list": ('column = "code", type_list = ["DOUBLE", "DATE"]', WHOLE),
    "column_values_to_be_increasing": ('column = "m"', [4]),
    "column_values_to_be_json_parseable": ('column = "note"', [4]),
    "column_values_to_be_null": ('column = "m", where = "n > 2"', [4]),
    "column_values_to_be_of_type": ('column = "n", type_ = "DOUBLE"', []),
    "column_values_to_be_unique": ('column = "code"', [3, 5]),
    "column_values_to_match_json_schema": ('column = "note", json_schema = { type = "object" }, where = "n <> 3"', [3]),
    "column_values_to_match_like_pattern": ('column = "code", like_pattern = "AB%"', [4]),
    "column_values_to_match_like_pattern_list": ('column = "code", like_pattern_list = ["%1", "%x"]', [3, 5]),
    "column_values_to_match_regex": ("column = 'code', regex = 'B-\\d'", [4]),
    "column_values_to_match_regex_list": ("column = 'code', regex_list = ['^A', '2$'], match_on = 'all'", [2, 4]),
    "column_values_to_match_strftime_format": ('column = "code", strftime_format = "AB-%d"', [4]),
    "column_values_to_not_be_in_set": ('column = "n", value_set = [2, 100]', [3, 5]),
    "column_values_to_not_be_null": ('column = "m", mostly = 0.7', []),
    "column_values_to_not_be_outliers": ('column = "n"', [5]),
    "column_values_to_not_match_like_pattern": ('column = "code", like_pattern = "%:x"', [4]),
    "column_values_to_not_match_like_pattern_list": ('column = "code", like_pattern_list = ["%1", "%x"]', [2, 4]),
    "column_values_to_not_match_regex": ("column = 'code', regex = '\\s'", [4]),
    "column_values_to_not_match_regex_list": ("column = 'code', regex_list = ['1', 'x']", [2, 4]),
    "compound_columns_to_be_unique": ('column_list = ["note", "m"], where = "n < 50"', []),
    "multicolumn_sum_to_equal": ('column_list = ["n", "m"], sum_total = 6, where = "n < 50"', [2, 3]),
    "multicolumn_values_to_be_equal": ('column_list = ["n", "m"], where = "n < 50"', [3]),
    "select_column_values_to_be_unique_within_record": ('column_list = ["n", "m"]', [2, 4]),
    "table_column_count_to_be_between": ("max_value = 5", []),
    "table_column_count_to_equal": ("value = 5", []),
    "table_columns_to_match_ordered_list": ('column_list = ["n", "m", "code", "day", "note"]', []),
    "table_columns_to_match_set": ('column_set = ["n"]', WHOLE),
    "table_row_count_to_be_between": ('max_value = 1, where = "n > 2"', WHOLE),
    "table_row_count_to_equal": ("value = 4", []),
    "table_row_count_to_equal_other_table": ('other_table_name = "rows"', []),
}


def failing_rows(workspace):
    found = defaultdict(list)
    for finding in workspace.findings():
        assert "could not be run" not in finding["message"]
        found[finding["check_name"]].append(finding["row_number"])
    return found


def test_every_built_in_expectation_works_and_names_its_rows(workspace):
    listed = [f'{{ type = "expect_{type}", {arguments} }}' for type, (arguments, _) in EXPECTED.items()]
    workspace.deliver("t.csv", ROWS)
    workspace.configure(TABLE + f"expectations = [{', '.join(listed)}]")
    workspace.check(expect=3)
    wanted = {f"expect_{type}": rows for type, (_, rows) in EXPECTED.items() if rows}
    assert failing_rows(workspace) == wanted
    on_queries = {"unexpected_rows_expectation", "expect_query_results_to_match_comparison"}  # rules do that
    assert set(list_registered_expectation_implementations()) - on_queries == {f"expect_{type}" for type in EXPECTED}


def test_rules_references_and_totals(workspace):
    workspace.deliver("t.csv", ROWS)
    workspace.deliver("codes.csv", "id,most,kind\nAB-1,1,a\nAB-2,2,a\nAB-3,2,a\n")
    workspace.configure(
        '[datasets.codes]\nkind = "table"\npath = "inbox/codes.csv"',
        '[[datasets.codes.expectations]]\ntype = "expect_compound_columns_to_be_unique"',
        'column_list = ["most", "kind"]\nname = "pairs"',
        TABLE
        + """
        key = "code"
        references = [{ columns = "code", dataset = "codes", to = "id", severity = "warning" }]
        rules = [
            { name = "small", must = "m <= n -- a comment", message = "M is too large." },
            { name = "capped", query = "SELECT rows.* FROM rows JOIN data.codes ON code = id WHERE n > most;" },
            { name = "whole", query = "SELECT sum(n) AS total FROM rows HAVING total > 1", severity = "info" },
        ]
        control_totals = [
            { name = "agrees", column = "N", total = 106.4 },
            { name = "counted", total = 4 },
            { name = "differs", column = "n", where = "n < 50", ledger = "SELECT sum(most) FROM data.codes" },
        ]
        """,
    )
    workspace.check(expect=3)
    rows = {"duplicate_key": [5], "unknown_key": [4], "small": [3], "capped": [5], "whole": WHOLE, "differs": WHOLE}
    assert failing_rows(workspace) == rows | {"pairs": [3, 4]}
    messages = dict(row.values() for row in workspace.query("SELECT check_name, message FROM latest.findings"))
    assert messages["small"] == "inbox/t.csv row 3: M is too large. It has n 2, m 5."
    assert "adds up to 6 and the ledger says 5, a difference of 1" in messages["differs"]

    workspace.deliver("codes.csv", "")
    workspace.check(expect=3)
    assert "could not be read" in workspace.findings("check_name = 'capped'")[0]["message"]


def test_a_triangles_control_total_is_its_latest_diagonal(workspace):
    workspace.deliver("auto_bi.csv", "origin,12,24\n2023,10,15\n2024,12,\n")
    workspace.configure(TRIANGLE + 'control_totals = [{ column = "paid", total = 27 }]')
    workspace.check()
    assert "adds up to 10 " in workspace.check("--as-of", "2023-12-31", expect=3).errors[0]


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ('expectations = [{ type = "expect_column_values_to_be_uniqe" }]', '"expect_column_values_to_be_unique"?'),
        ('expectations = [{ type = "expect_column_max_to_be_between", column = "n", max = 1 }]', 'no argument "max"'),
        ('expectations = [{ type = "expect_column_values_to_be_null", column = "cde" }]', 'Did you mean "code"?'),
        ('rules = [{ must = "nn > 1" }]', "does not work on dataset t"),
        ('rules = [{ query = "DROP VIEW rows" }]', "A check may only read"),
        ('rules = [{ query = "FROM data.absent" }]', "there is no [datasets.absent]"),
    ],
)
def test_a_mistaken_check_is_a_mistake_in_the_settings(workspace, setting, advice):
    workspace.deliver("t.csv", ROWS)
    workspace.configure(TABLE + setting)
    (message,) = workspace.check(expect=2).errors
    assert advice in message
