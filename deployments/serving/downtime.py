"""Making up for the time that a workspace was not served: closes that fell due, and runs that were cut off."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import anyio
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas import FlowRun, State, StateType
from prefect.client.schemas.filters import (
    DeploymentFilter,
    DeploymentFilterId,
    FlowRunFilter,
    FlowRunFilterExpectedStartTime,
    FlowRunFilterState,
    FlowRunFilterStateType,
)
from prefect.client.schemas.responses import DeploymentResponse
from prefect.states import Crashed, Scheduled

from deployments.serving.environment import prefect_home
from deployments.serving.plan import Planned
from deployments.serving.registration import Site
from flows.deployed import alert_to_crash_in
from tasks.machinery.progress import log
from warehouse.storage.files import write_atomically

Registered = Sequence[tuple[Planned, DeploymentResponse]]
MOST_STARTS = 3  # a run that brings the machine down must not do so for ever


async def queue_missed(client: PrefectClient, site: Site, registered: Registered) -> None:
    """Prefect keeps only the next three runs of a schedule in its queue, so a long stop would lose the rest."""
    now = datetime.now(UTC)
    served = _served_until(site)
    for planned, deployment in registered:
        crons = [getattr(each.schedule, "cron", None) for each in deployment.schedules if each.active]
        is_active = not deployment.paused and planned.cron in crons
        for time in planned.missed_between(served.get(planned.name, now), now) if is_active else ():
            if not await client.read_flow_runs(
                deployment_filter=DeploymentFilter(id=DeploymentFilterId(any_=[deployment.id])),
                flow_run_filter=FlowRunFilter(
                    expected_start_time=FlowRunFilterExpectedStartTime.model_validate({"after_": time, "before_": time})
                ),
            ):
                await client.create_flow_run_from_deployment(deployment.id, state=Scheduled(scheduled_time=time))
                log.info(
                    "%s fell due at %s UTC while nothing served it, and runs now.",
                    planned.name,
                    f"{time:%Y-%m-%d %H:%M}",
                )
    note_served(site, registered, now)


def note_served(site: Site, registered: Registered, until: datetime) -> None:
    times = {planned.name: until.isoformat() for planned, _ in registered if planned.cron}
    write_atomically(_record(site), json.dumps(times), scratch=_record(site).parent)


async def under_way(client: PrefectClient, site: Site) -> list[FlowRun]:
    states = FlowRunFilterState(type=FlowRunFilterStateType(any_=[StateType.PENDING, StateType.RUNNING]))
    return await client.read_flow_runs(work_pool_filter=site.pool_filter, flow_run_filter=FlowRunFilter(state=states))


async def queue_again(client: PrefectClient, run: FlowRun) -> None:
    """It keeps the time it was first due, and so its period and its place in the queue."""
    state: State[None] = Scheduled(
        name="Interrupted",
        message="It resumes when the workspace is served again.",
        scheduled_time=run.expected_start_time,
    )
    await client.set_flow_run_state(run.id, state, force=True)
    log.info("%s was interrupted, and is back in the queue.", run.name)


async def recover(client: PrefectClient, site: Site) -> None:
    """Before the worker starts, a run under way can only be one whose worker died."""
    for run in await under_way(client, site):
        if run.run_count < MOST_STARTS:
            await queue_again(client, run)
        else:
            reason = f"It was cut off {run.run_count} times, along with `keelmark serve`. Check the machine's memory."
            await client.set_flow_run_state(run.id, Crashed(message=reason), force=True)
            await anyio.to_thread.run_sync(alert_to_crash_in, site.workspace, run, reason)


def _record(site: Site) -> Path:
    return prefect_home(site.workspace) / "served-until.json"


def _served_until(site: Site) -> dict[str, datetime]:
    try:
        return {name: datetime.fromisoformat(time) for name, time in json.loads(_record(site).read_bytes()).items()}
    except (FileNotFoundError, ValueError):
        return {}
