"""Outside programs are written against these. Add to them; never take away."""

import inspect
import subprocess
import sys

import keelmark
from deployments.cli import build_parser
from tasks.registry import TABLES
from tasks.settings import SECTIONS
from warehouse.catalog_layout import view_columns

VIEWS = {
    "findings": "dataset segment check_name severity message file row_number origin age valuation impact",
    "reserves": "analysis segment method origin latest ultimate reserve std_error",
    "reserve_quantiles": "analysis segment method level reserve",
    "severity_fits": "analysis segment family status selected log_likelihood share_below_threshold ks kuiper ad cvm "
    "ks_p kuiper_p ad_p cvm_p",
    "severity_parameters": "analysis segment family parameter estimate std_error",
    "ruin": "analysis horizon probability std_error",
    "risk_measures": "analysis risk measure level value std_error",
    "allocations": "analysis method risk capital share",
}
SETTINGS = {
    "owners": "notify",
    "datasets": "kind path owner columns segment_by currency unit",
    "reserving": "dataset measure methods simulations where segment_by",
    "loss_models": "dataset threshold families severity frequency simulations currency unit",
    "ruin": "loss_model initial_capital loading horizons simulations",
    "capital": "risks level simulations currency unit exchange_rates",
}


def test_the_library_names():
    assert set(keelmark.__all__) >= {"DataError", "KeelmarkError", "Refusal", "UsageError"}
    assert set(keelmark.__all__) >= {"capital", "frequency", "reserving", "severity", "simulation"}
    assert all(getattr(keelmark, name) for name in keelmark.__all__)


def test_the_views_keep_their_columns():
    declared = {table.name: {column.name for column in view_columns(table)} for table in TABLES}
    for view, columns in VIEWS.items():
        assert declared[view] >= {"run_id", "as_of", *columns.split()}


def test_no_two_tables_share_a_name():
    assert len({table.name for table in TABLES}) == len(TABLES)


def test_the_sections_keep_their_settings():
    for section, names in SETTINGS.items():
        assert SECTIONS[section].model_fields.keys() >= set(names.split())


def test_the_commands_keep_their_flags():
    for line in (
        "init d --demo",
        "run d --as-of 2026-03-31 --only a.b --set a.b.c=1 --publish --no-server",
        "check d --no-server",
        "query d sql --format csv",
        "runs d",
    ):
        assert build_parser().parse_args(line.split()).workspace == "d"


def test_the_flow_keeps_its_parameters():
    from flows.close import close

    assert list(inspect.signature(close.fn).parameters)[:6] == [
        "workspace",
        "as_of",
        "only",
        "overrides",
        "publish",
        "command",
    ]


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, text=True).stdout.split()
    )


def test_help_imports_nothing_heavy():
    loaded = imported_by("import deployments.cli; deployments.cli.build_parser()")
    assert not loaded & {"numpy", "pandas", "duckdb", "pydantic", "prefect"}


def test_a_run_imports_nothing_heavy_before_a_stage_needs_it():
    loaded = imported_by("import flows.local, deployments.summary")
    assert not loaded & {"pandas", "scipy", "numba", "matplotlib", "prefect", "great_expectations"}
