"""Every setting that holds SQL is confined to the datasets, and a pattern that cannot run says why."""

import pytest

from deployments.cli import execute
from tests.bench import RESERVING, TRIANGLE

TABLE = '[datasets.t]\nkind = "table"\npath = "inbox/t.csv"\n'
CODES = '[datasets.codes]\nkind = "table"\npath = "inbox/codes.csv"\n'
PRIVATE = "word\nmarmalade\n"
READS = "(SELECT error(content) FROM read_text('FILE')) IS NULL"  # the message would show the file


def unexpected_rows(query):
    return f'expectations = [{{ type = "unexpected_rows_expectation", unexpected_rows_query = "{query}" }}]'


@pytest.fixture
def private(tmp_path, workspace):
    workspace.deliver("t.csv", "n,code\n1,a\n2,b\n3,c\n")
    path = tmp_path / "private.csv"
    path.write_text(PRIVATE)
    return path


@pytest.mark.parametrize(
    "setting",
    [
        f'rules = [{{ must = "{READS}" }}]',
        "rules = [{ query = \"FROM 'FILE'\" }]",
        "rules = [{ query = \"WITH done AS (COPY rows TO 'FILE') FROM done\" }]",
        "rules = [{ must = \"true); COPY rows TO 'FILE'; SELECT (1\" }]",
        f'control_totals = [{{ total = 3, where = "{READS}" }}]',
        "control_totals = [{ ledger = \"SELECT count(*) FROM 'FILE'\" }]",
        f'expectations = [{{ type = "expect_table_row_count_to_equal", value = 3, where = "{READS}" }}]',
        'expectations = [{ type = "expect_table_row_count_to_equal_other_table", other_table_name = "FILE" }]',
        unexpected_rows(f"SELECT * FROM {{batch}} WHERE {READS}"),
        unexpected_rows("COPY (SELECT * FROM {batch}) TO 'FILE'"),
        unexpected_rows("SELECT * FROM {batch}; COPY rows TO 'FILE'"),
        'expectations = [{ type = "expect_query_results_to_match_comparison", base_query = "FROM {batch}", '
        'comparison_data_source_name = "delivery", comparison_query = "COPY rows TO \'FILE\'" }]',
    ],
)
def test_a_check_can_neither_read_nor_overwrite_a_file(workspace, private, setting):
    workspace.configure(TABLE + setting.replace("FILE", private.as_posix()))
    ended = workspace.check(expect=2)
    (message,) = ended.errors
    assert "reads only datasets" in message or "may only read" in message
    assert "marmalade" not in ended.out + ended.err
    assert private.read_text() == PRIVATE


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        (unexpected_rows("SELECT '{batch.name}' FROM {batch}"), "Write any other brace twice"),
        (
            'expectations = [{ type = "expect_column_values_to_match_json_schema", column = "n", '
            'json_schema = { allOf = [{ "$ref" = "URI" }] } }]',
            "Write that part into the schema",
        ),
    ],
)
def test_an_argument_cannot_reach_out_by_other_means(workspace, private, setting, advice):
    workspace.configure(TABLE + setting.replace("URI", private.as_uri()))
    assert advice in workspace.check(expect=2).errors[0]


def test_an_override_cannot_touch_the_stores_own_files(workspace, private):
    workspace.configure(TABLE)
    workspace.run()
    (rows,) = workspace.root.glob("store/stages/*/rows.parquet")
    before = rows.read_bytes()
    for query in (f"FROM '{rows.as_posix()}'", f"COPY (SELECT 1 FROM {{batch}}) TO '{rows.as_posix()}'"):
        workspace.run("--set", f"datasets.t.{unexpected_rows(query)}", expect=2)
    assert rows.read_bytes() == before


@pytest.mark.parametrize("setting", ["where", "exposure_where"])
def test_an_analysis_filter_cannot_read_a_file(workspace, private, giro, setting):
    workspace.deliver("auto_bi.csv", giro)
    workspace.deliver("t.csv", "origin,premium\n" + "".join(f"{year},100\n" for year in range(1974, 1992)))
    workspace.configure(TRIANGLE, TABLE, RESERVING + 'exposure_dataset = "t"')
    condition = READS.replace("FILE", private.as_posix())
    ended = workspace.run("--set", f'reserving.auto_bi.{setting}="{condition}"', expect=2)
    assert "It calls read_text()" in ended.errors[0]
    assert "marmalade" not in ended.out + ended.err


def test_a_flag_cannot_read_a_file(private, giro_data, tmp_path, capsys):
    losses = tmp_path / "losses.csv"
    losses.write_text("date,amount\n2020-01-01,5\n2020-02-01,7\n")
    triangle = str(giro_data / "giro_auto_bi.csv")
    condition = READS.replace("FILE", private.as_posix())
    for arguments in (
        ["fit", str(losses), "--where", condition],
        ["reserve", triangle, "--assume", f"where={condition}"],
        ["reserve", triangle, "--set", f'rules=[{{ must = "{condition}" }}]'],
    ):
        assert execute(arguments) == 2
        assert "It calls read_text()" in capsys.readouterr().err


def test_every_kind_of_check_can_read_another_dataset(workspace, private):
    workspace.deliver("codes.csv", "id\na\nb\n")
    known = "code IN (SELECT id FROM data.codes)"
    three_rows = 'type = "expect_table_row_count_to_equal", value = 3'
    for setting, said in {
        f'rules = [{{ query = "WITH odd AS (FROM rows WHERE NOT {known}) FROM odd" }}]': "row 4",
        unexpected_rows(f"SELECT {{{{'a': n}}}} FROM {{batch}} WHERE NOT {known}"): "Observed: 1.",
        f'expectations = [{{ {three_rows}, where = "{known}" }}]': "Observed: 2.",
        f'control_totals = [{{ total = 3, where = "{known}" }}]': "the rows number 2",
    }.items():
        workspace.configure(CODES, TABLE + setting)
        assert said in workspace.check(expect=3).errors[0]


def matching(pattern):
    return f"expectations = [{{ type = 'expect_column_values_to_match_regex', column = 'code', regex = '{pattern}' }}]"


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        (matching("^(?!x)"), "no lookahead"),
        (matching("(?<=a)b"), "no lookbehind"),
        (matching(r"(a)\1"), "no backreferences"),
        (matching("a++"), "possessive"),
        (matching("(?x)a"), "only the flags"),
        (matching(r"a\Z"), "Write $"),
        (matching("a{2000}"), "at most 1,000 times"),
        (matching("(a"), "needs a backslash"),
        (
            "expectations = [{ type = 'expect_column_values_to_not_match_regex_list', column = 'code', "
            "regex_list = ['x', '(?=a)'] }]",
            "no lookahead",
        ),
        ("rules = [{ must = \"code SIMILAR TO '(?=a).'\" }]", "no lookahead"),
        ("control_totals = [{ total = 1, where = \"regexp_matches(code, '(?<!a)b')\" }]", "no lookbehind"),
    ],
)
def test_a_pattern_that_cannot_run_says_why(workspace, private, setting, cause):
    workspace.configure(TABLE + setting)
    (message,) = workspace.check(expect=2).errors
    assert "Patterns run on RE2" in message
    assert cause in message


def test_a_pattern_within_an_expectations_query_says_why_too(workspace, private):
    workspace.configure(TABLE + unexpected_rows("SELECT * FROM {batch} WHERE code ~ '(?=a)'"))
    assert "RE2, which has no lookahead" in workspace.check(expect=3).errors[0]
