"""Writes docs/reference from the settings, the tables, the checks and the library: `make docs`."""

import ast
import inspect
import json
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from docs import library
from expectations.descriptions import DESCRIPTIONS
from expectations.settings import DatasetSettings
from expectations.tables import TABLES as QUALITY_TABLES
from tasks.analyses.registry import ANALYSES
from tasks.settings.operations import Schedule
from tasks.settings.whole import Owner, TopLevel
from warehouse.catalog.listings import ANALYSIS, AS_OF, OUTCOMES, RUN_ID, RUNS, SECTION, STAGE
from warehouse.kinds import KINDS
from warehouse.schema import Column, Table
from warehouse.storage.alerts import ALERTS
from warehouse.tables import COMMON_TABLES

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by `make docs` from the code. -->"


def pages() -> dict[str, str]:
    written = {
        "workspace.md": [
            "# Workspace settings and views",
            *_settings("Top level", TopLevel),
            *_settings("`[owners.NAME]`", Owner),
            *_settings("`[schedules.NAME]`", Schedule),
            "## Columns of every result view",
            "Each is both `latest.NAME` and `history.NAME`. Those about datasets have no `analysis` or `section`.",
            _columns((RUN_ID, AS_OF, ANALYSIS, SECTION, STAGE)),
            *_views((RUNS, OUTCOMES, *COMMON_TABLES, ALERTS)),
        ],
        "datasets.md": [
            "# Datasets",
            *_settings("`[datasets.NAME]`", DatasetSettings),
            *_kinds(),
            *_views(QUALITY_TABLES),
        ],
    }
    written["checks.md"] = [
        "# Built-in checks",
        "[Data checks](../data-checks.md) says which of them block.",
        _table(("`check_name`", "Expects"), ((f"`{name}`", text) for name, text in DESCRIPTIONS.items())),
    ]
    written |= library.pages()
    for section, analysis in ANALYSES.items():
        settings = _settings(f"`[{section}.NAME]`", analysis.settings)
        written[f"{section}.md"] = [f"# {section}: settings and views", *settings, *_views(analysis.tables)]
    return {name: "\n\n".join([NOTICE, *parts]) + "\n" for name, parts in written.items()}


def _settings(title: str, model: type[BaseModel], seen: set[type] | None = None) -> Iterator[str]:
    seen = seen if seen is not None else {model}
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    fields = dict(sorted(fields.items(), key=lambda item: not item[1].is_required()))
    yield f"## {title}"
    meanings = {model.model_fields[name].alias or name: text for name, text in _docstrings(model).items()}
    rows = ((f"`{name}`", _default(field), meanings.get(name, "")) for name, field in fields.items())
    yield _table(("Setting", "Default", "Meaning"), rows)
    for name, field in fields.items():
        for inner in _models_in(field.annotation):
            if inner not in seen:
                seen.add(inner)
                yield from _settings(f"Within `{name}`", inner, seen)


def _docstrings(model: type[BaseModel]) -> dict[str, str]:
    """The string under each setting, in the class that last declares it."""
    found = {}
    for base in reversed([base for base in model.__mro__ if issubclass(base, BaseModel) and base is not BaseModel]):
        (declaration,) = ast.parse(inspect.getsource(base)).body
        for line, following in pairwise(declaration.body):
            match line, following:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = text
    return {name: text for name, text in found.items() if name in model.model_fields}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return (
        "" if default in (None, (), {}) or isinstance(default, BaseModel) else f"`{json.dumps(default, default=str)}`"
    )


def _kinds() -> Iterator[str]:
    for name, kind in KINDS.items():
        yield f'## `kind = "{name}"`'
        needs = "; ".join(" or ".join(f"`{column}`" for column in group) for group in kind.requirements)
        yield f"Needs {needs}." if needs else "Any columns."
        if kind.fields:
            yield _table(("Column", "Meaning"), ((f"`{n}`", field.comment) for n, field in kind.fields.items()))


def _views(tables: Iterable[Table]) -> Iterator[str]:
    for table in tables:
        yield from (f"## View `{table.name}`", table.comment, _columns(table.columns))


def _columns(columns: Iterable[Column]) -> str:
    return _table(("Column", "Type", "Meaning"), ((f"`{c.name}`", c.type.lower(), c.comment) for c in columns))


def _table(head: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [head, ("---",) * len(head), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).parent.mkdir(exist_ok=True)
        (FOLDER / name).write_text(text, encoding="utf-8")
