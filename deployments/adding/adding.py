"""The steps of `keelmark add`: inspect the file, show what it was taken for, and write that down."""

import re
import sys
from argparse import Namespace
from importlib.resources import files
from pathlib import Path
from typing import Any

from deployments.adding.describing import describe
from deployments.adding.inspecting import Given, inspected, kind_of
from deployments.adding.writing import as_text, place_of, with_text, write
from deployments.exit_status import BLOCKED, DONE
from deployments.one_file.opening import column_pair, print_findings
from keelmark import UsageError
from keelmark._advice import advising_flags
from tasks.one_file import CheckedFile
from tasks.settings.file import SettingsFile, assign
from warehouse.workspace import Workspace

SHAPE_NOTES = ("table_shape", "wide_triangle")  # `describe` says the same
FIRST_METHODS = ["chain_ladder", "mack"]


def add_file(options: Namespace) -> int:
    workspace = Workspace(Path(options.workspace).expanduser().resolve())
    if workspace.root.is_file():
        raise UsageError(f"{options.workspace} is a file. Name the workspace's folder first, and then the file.")
    sources = [_found(workspace, file) for file in (options.file, *options.more_files)]
    name = _free_name(workspace, options.name, sources[0])
    places = {source: place_of(workspace, source) for source in sources}
    given = _given(options, sources)
    with advising_flags():
        given = {"kind": options.kind or kind_of(given), **given}
        with inspected(given) as file:
            describe(file, options.file, given.get("columns", {}))
            analysis = _first_analysis(file, name, options.assume)
            notes = [note for note in file.notes if note.check_name not in SHAPE_NOTES]
            print_findings([*notes, *(finding for finding in file.findings if finding.severity != "info")])
            is_blocked = any(finding.blocks for finding in file.findings)

    paths = [place.relative_to(workspace.root).as_posix() for place in places.values()]
    text = as_text({f"datasets.{name}": given | {"path": paths if len(paths) > 1 else paths[0]}, **analysis})
    settings = with_text(_present_settings(workspace), text)
    print(f"\n{text}")
    if options.dry_run:
        print("Nothing was changed.", file=sys.stderr)
        return BLOCKED if is_blocked else DONE
    write(workspace, settings, places)
    first = "correct the file in the workspace, and then " if is_blocked else ""
    print(f"Added to {workspace.settings_path}. Next: {first}keelmark run {options.workspace}", file=sys.stderr)
    return BLOCKED if is_blocked else DONE


def _found(workspace: Workspace, file: str) -> Path:
    for path in (Path(file).expanduser(), workspace.root / file, workspace.root / "inbox" / file):
        if path.is_file():
            return path
    raise UsageError(f"There is no file {file}.")


def _free_name(workspace: Workspace, asked: str | None, source: Path) -> str:
    name = asked or re.sub(r"[^a-z0-9]+", "_", source.name.partition(".")[0].lower()).strip("_")
    name = name if asked or name[:1].isalpha() else f"data_{name}".rstrip("_")
    document = SettingsFile.read(workspace.settings_path).document if workspace.settings_path.exists() else {}
    if any(name in entries for entries in document.values() if isinstance(entries, dict)):
        raise UsageError(f'{workspace.settings_path} already has something named "{name}". Choose another with --name.')
    return name


def _given(options: Namespace, sources: list[Path]) -> Given:
    flags = {
        "path": list(map(str, sources)),
        "sheet": options.sheet,
        "measure": options.measure,
        "columns": dict(map(column_pair, options.column)),
        "segment_by": options.segment_by,
    }
    given = {name: value for name, value in flags.items() if value}
    for assignment in options.overrides:
        assign(given, assignment)
    return given


def _first_analysis(file: CheckedFile, name: str, assumptions: list[str]) -> dict[str, dict[str, Any]]:
    """None for a dataset that only stands beside another."""
    kind = file.schema.kind
    settings: dict[str, Any] = {"dataset": name}
    if kind in ("triangle", "claim_transactions"):
        section = "reserving"
        settings["methods"] = FIRST_METHODS
    elif kind == "loss_events":
        section = "loss_models"
        if "threshold" not in file.schema.columns:  # it is right for the losses in the file, wherever recording began
            settings["threshold"] = file.select("min(amount) FILTER (amount > 0)")[0][0] or 0
    elif kind == "loan_status":
        section = "delinquency"
    elif assumptions:
        raise UsageError(f"--assume is for an analysis, and a dataset of kind {kind} gets none of its own.")
    else:
        return {}
    assumed = [assign(settings, assumption, "--assume") for assumption in assumptions]
    if "threshold" in settings and "threshold" not in assumed:
        print(
            "note: threshold is the smallest loss. If you know from what size they are recorded, put that.",
            file=sys.stderr,
        )
    return {f"{section}.{name}": settings}


def _present_settings(workspace: Workspace) -> bytes:
    if workspace.settings_path.exists():
        return workspace.settings_path.read_bytes()
    return (files("deployments.commands") / "empty_workspace.toml").read_bytes()
