"""The end of the report: the assumptions, the data relied on, and the stages that made the figures."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from tasks.run import Run
from tasks.stages.report.blocks import Grid, column, grid
from warehouse.storage.manifest import Manifest
from warehouse.storage.run_tables import rows_of
from warehouse.tables import FILES

HASH_SHOWN = 12


def lineage_grids(run: Run, manifest: Manifest) -> list[Grid]:
    given = {name: manifest.settings_of(name) for name in run.analyses}
    defaults = {
        name: {
            key: value
            for key, value in run.settings.analyses[name].model_dump(mode="json", by_alias=True).items()
            if key not in given[name] and value not in (None, [], {})
        }
        for name in run.analyses
    }
    return [
        _settings("Assumptions as given", {"all": {"seed": manifest.seed}} | given),
        _settings("How the files were read", {name: manifest.settings_of(name) for name in run.datasets}, folded=True),
        _settings("Defaults in force", defaults, folded=True),
        _files(run, manifest),
        _stages(manifest),
        grid(
            "Software",
            ({"name": name, "version": version} for name, version in manifest.versions.items()),
            column("name", "Name"),
            column("version", "Version"),
            folded=True,
        ),
    ]


def _settings(title: str, sections: Mapping[str, Mapping[str, Any]], folded: bool = False) -> Grid:
    rows = [{"name": name, "text": "; ".join(_pairs(settings))} for name, settings in sections.items() if settings]
    return grid(title, rows, column("name", "Section"), column("text", "Settings"), limit=len(rows), folded=folded)


def _pairs(settings: Mapping[str, Any]) -> Iterator[str]:
    return (f"{key} = {_written(value)}" for key, value in settings.items())


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(_pairs(value))}}}"
    if isinstance(value, list):
        return _written(value[0]) if len(value) == 1 else f"[{', '.join(map(_written, value))}]"
    return f"{value:.15g}" if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)


def _files(run: Run, manifest: Manifest) -> Grid:
    rows = rows_of(run.store, manifest.outcomes, FILES)
    return grid(
        "Data relied on",
        (row | {"sha256": row["sha256"][:HASH_SHOWN]} for row in rows),
        column("dataset", "Dataset"),
        column("file", "File"),
        column("rows_loaded", "Rows loaded", "count"),
        column("rows_set_aside", "Set aside", "count"),
        column("sha256", "SHA-256"),
        caption="The store keeps each file under its hash.",
    )


def _stages(manifest: Manifest) -> Grid:
    rows = [
        {"name": outcome.name, "inputs": "" if place else ", ".join(outcome.inputs), **stage.model_dump()}
        for outcome in manifest.outcomes
        for place, stage in enumerate(outcome.stages)
    ]
    return grid(
        "Lineage",
        rows,
        column("name", "Section"),
        column("step", "Step"),
        column("inputs", "Computed from"),
        column("key", "Stage"),
        column("reused", "Reused"),
        caption="keelmark explain walks from any figure back to the files.",
        limit=len(rows),
        folded=True,
    )
