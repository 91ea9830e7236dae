"""Registering a workspace's deployments with a Prefect server."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate, WorkPoolCreate
from prefect.client.schemas.filters import WorkPoolFilter, WorkPoolFilterName
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectAlreadyExists
from prefect.utilities.processutils import command_to_string
from prefect.workers.process import ProcessWorker

from deployments.serving.environment import CODE_FOLDER
from deployments.serving.plan import Planned, plan
from flows.deployed import WORKSPACE, data_check, period_close, rerun
from keelmark import UsageError, __version__
from tasks.settings.whole import Settings
from warehouse.workspace import Workspace

_FLOWS = {"monthly": period_close, "quarterly": period_close, "rerun": rerun, "check": data_check}
_TITLES = {  # Prefect titles a field by its parameter's name, whatever the flow says
    "analyses": "Analyses",
    "as_of": "Valuation date",
    "overrides": "Overrides",
    "period": "Period",
    "reason": "Why",
    "requested_by": "Who asks",
    "result": "Publish or draft",
    "timezone": "Time zone",
}


@dataclass(frozen=True)
class Site:
    """A workspace on a server. On one that others share, it has a name."""

    workspace: Workspace
    name: str | None

    @property
    def pool(self) -> str:
        return f"keelmark-{self.name}" if self.name else "keelmark"

    @property
    def pool_filter(self) -> WorkPoolFilter:
        return WorkPoolFilter(name=WorkPoolFilterName(any_=[self.pool]))

    def deployment_name(self, planned: Planned) -> str:
        return f"{self.name}-{planned.name}" if self.name else planned.name


async def register(client: PrefectClient, site: Site, settings: Settings) -> list[tuple[Planned, DeploymentResponse]]:
    """Runs that are overdue stay in the queue, and a schedule paused in the UI stays paused."""
    await _create_pool(client, site)
    before = await client.read_deployments(work_pool_filter=site.pool_filter)
    before = [deployment for deployment in before if "keelmark" in deployment.tags]
    for deployment in before:
        folder = (deployment.job_variables or {}).get("env", {}).get(WORKSPACE)
        if site.name and folder != str(site.workspace.root):
            raise UsageError(
                f'On this Prefect server the name "{site.name}" is that of {folder}. Choose another with --name. '
                f"If the workspace has moved, first delete the deployments of the work pool {site.pool}."
            )
    ids = [(planned, await _register_one(client, site, planned, settings)) for planned in plan(settings)]
    for deployment in before:
        if deployment.id not in [id_ for _, id_ in ids]:
            await client.delete_deployment(deployment.id)
    return [(planned, await client.read_deployment(id_)) for planned, id_ in ids]


async def _create_pool(client: PrefectClient, site: Site) -> None:
    template = ProcessWorker.get_default_base_job_template()
    with suppress(ObjectAlreadyExists):
        await client.create_work_pool(WorkPoolCreate(name=site.pool, type="process", base_job_template=template))


async def _register_one(client: PrefectClient, site: Site, planned: Planned, settings: Settings) -> UUID:
    flow = _FLOWS[planned.kind]
    cron = planned.cron and CronSchedule(cron=planned.cron, timezone=planned.timezone)
    return await client.create_deployment(
        await client.create_flow(flow),
        site.deployment_name(planned),
        version=__version__,
        description=flow.description,
        tags=["keelmark"],
        schedules=[DeploymentScheduleCreate(schedule=cron, slug=planned.kind)] if cron else [],
        entrypoint=f"flows.deployed.{flow.fn.__name__}",
        parameters=planned.parameters,
        parameter_openapi_schema=_form(flow.parameters.model_dump_for_openapi(), settings),
        enforce_parameter_schema=True,
        work_pool_name=site.pool,
        job_variables={
            "command": command_to_string([sys.executable, "-m", "deployments.serving.run_process"]),
            "working_dir": str(CODE_FOLDER),
            "env": {WORKSPACE: str(site.workspace.root)},
        },
    )


def _form(schema: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """The flow's form, with the workspace's own analyses to pick from."""
    for name, field in schema["properties"].items():
        field["title"] = _TITLES[name]
    names = [*settings.analyses, *settings.datasets]
    choices = [*names, *dict.fromkeys(name.partition(".")[0] for name in names)]
    if choices:
        schema["properties"]["analyses"]["items"]["enum"] = choices
    return schema
