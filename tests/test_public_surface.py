"""Outside programs are written against these. Add to them; never take away."""

import subprocess
import sys

from tasks.analyses.registry import TABLES
from tests.public_surface import broken_promises, current_surface, pinned_surface


def test_the_surface_is_the_pinned_one():
    now = current_surface()
    assert broken_promises(pinned_surface(), now) == []
    assert now == pinned_surface(), "if the addition is meant for good: python -m tests.public_surface"


def test_what_breaks_a_promise():
    pinned = {"call f": "a b=1 *c=2", "view v": "x:DOUBLE y:DATE"}
    assert not broken_promises(pinned, {"call f": "a b=1 d=0 *c=2", "view v": "y:DATE z:DATE x:DOUBLE"})
    assert broken_promises(pinned, {"call f": "a d=0 b=1 *c=2", "view v": pinned["view v"]})
    assert broken_promises(pinned, {"call f": "a b=1 *c=2 *needed", "view v": pinned["view v"]})
    assert broken_promises(pinned, {"call f": pinned["call f"], "view v": "x:BIGINT y:DATE"})
    assert broken_promises(pinned, {"call f": pinned["call f"]})


def test_no_two_tables_share_a_name():
    assert len({table.name for table in TABLES}) == len(TABLES)


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, text=True).stdout.split()
    )


def test_help_imports_nothing_heavy():
    loaded = imported_by("import deployments.cli; deployments.cli.build_parser()")
    assert not loaded & {"numpy", "pandas", "duckdb", "pydantic", "prefect"}


def test_prefect_is_not_imported_before_it_is_configured():
    assert "prefect" not in imported_by("import deployments.serving.start, deployments.printing.progress, tasks.run")
