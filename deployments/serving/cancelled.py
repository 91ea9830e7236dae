"""Runs that were cancelled too late. Prefect's worker marks them Cancelled, whatever they went on to do."""

from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas import StateType
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, FlowRunFilterState, FlowRunFilterStateType

from flows.prefect_runner import state_of
from warehouse.reports import lacks_report
from warehouse.workspace import Workspace

LOOKED_BACK = timedelta(days=7)
MOST_RUNS = 100


async def put_right(client: PrefectClient, workspace: Workspace) -> None:
    """Give each the state that it would have ended in."""
    since = datetime.now(UTC) - LOOKED_BACK
    recent = [run for run in workspace.store.manifests()[-MOST_RUNS:] if run.finished > since]
    recorded = {UUID(run.flow_run_id): run for run in recent if run.flow_run_id}
    if not recorded:
        return
    cancelled = FlowRunFilterState(type=FlowRunFilterStateType(any_=[StateType.CANCELLED]))
    wanted = FlowRunFilter(id=FlowRunFilterId(any_=list(recorded)), state=cancelled)
    for flow_run in await client.read_flow_runs(flow_run_filter=wanted):
        manifest = recorded[flow_run.id]
        is_cut_off = lacks_report(workspace, manifest)
        state = state_of(
            manifest, ["It was stopped before its report, which the next run writes."] if is_cut_off else []
        )
        state.message = f"The cancellation came too late. {state.message}"
        await client.set_flow_run_state(flow_run.id, state, force=True)
