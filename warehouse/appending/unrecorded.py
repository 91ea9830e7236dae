"""Deliveries that were read by a run whose manifest is lost, spare and all. They must not drop out unseen."""

from collections.abc import Sequence
from contextlib import suppress

from keelmark._advice import to_set
from warehouse.appending.ledger import is_withdrawn
from warehouse.reading.problems import Unreadable
from warehouse.reports import runs_reported
from warehouse.storage.manifest import RawFile
from warehouse.storage.records import Damaged
from warehouse.workspace import Workspace


def require_no_lost_delivery(
    workspace: Workspace, name: str, inbox: Sequence[RawFile], withdrawn: Sequence[str]
) -> list[RawFile]:
    """The files that only a lost manifest can have listed. Each must be back in the inbox, or withdrawn."""
    store = workspace.store
    seen = {*runs_reported(workspace), *store.runs_noted_lost()}
    runs = store.manifests()
    if not seen - {run.run_id for run in runs}:
        return []
    listed = {file for run in runs if not run.overrides and (outcome := run.outcome(name)) for file in outcome.files}
    lost = [file for file in _ever_read(workspace, name) if file not in listed]
    for file in lost:
        if file.sha256 not in {each.sha256 for each in (*inbox, *listed)} and not is_withdrawn(file, withdrawn):
            advice = to_set("withdrawn", [*withdrawn, file.sha256[:12]])
            problem = (
                f"it was delivered, and the record of the run that took it in is lost. Copy store/raw/{file.sha256} "
                f"into the inbox under a name that path matches; or, if it does not belong, {advice}."
            )
            raise Unreadable(file.name, problem, check="lost_delivery", advice=advice)
    return lost


def _ever_read(workspace: Workspace, name: str) -> list[RawFile]:
    store = workspace.store
    files = []
    for folder in sorted(store.stage_folder.glob("*/")):
        with suppress(Damaged):
            recipe = store.stage(folder.name).record.recipe
            if (recipe.get("name"), recipe.get("step")) == (name, "ingest"):
                files += [RawFile(**file) for file in recipe["files"]]
    return list(dict.fromkeys(files))
