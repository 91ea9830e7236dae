"""The life of `keelmark serve` once its server answers: register, catch up, work, and stop."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import httpx
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas import StateType
from prefect.workers.process import ProcessWorker

from deployments.serving import cancelled, downtime
from deployments.serving.plan import plan
from deployments.serving.registration import Site, register
from deployments.serving.server import Server
from flows.deployed import WORKSPACE
from keelmark import KeelmarkError, UsageError
from tasks.machinery.progress import log
from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings

_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_BETWEEN_NOTES = 60
_SECONDS_BETWEEN_CORRECTIONS = 3


class Service:
    def __init__(self, site: Site, server: Server | None, should_stop: Callable[[], bool]) -> None:
        self._site = site
        self._server = server
        self._should_stop = should_stop
        self._registered: downtime.Registered = ()
        self._settings_seen: bytes | None = None
        self._noted = datetime.now(UTC)
        self._corrected = datetime.now(UTC)

    async def run(self, settings: Settings, announce: Callable[[], None]) -> None:
        os.environ[WORKSPACE] = str(self._site.workspace.root)  # the alert about a crash is sent from this process
        async with get_client() as client:
            await self._register(client, settings)
            await downtime.recover(client, self._site)
            worker = ProcessWorker(self._site.pool, name=self._site.pool, limit=settings.top.runs_at_once)
            working = asyncio.create_task(worker.start(printer=lambda *_: None))
            announce()
            try:
                while not self._should_stop():
                    await asyncio.wait([working], timeout=_SECONDS_BETWEEN_LOOKS)
                    if self._server and self._server.process.poll() is not None and not self._should_stop():
                        raise self._server.failure("stopped")
                    if working.done():
                        raise KeelmarkError(f"Prefect's worker stopped ({working.exception()!r}). Start it again.")
                    await self._keep_up(client)
                    await self._correct_states(client)
            finally:
                await self._stop(client, working)

    async def _register(self, client: PrefectClient, settings: Settings) -> None:
        self._registered = await register(client, self._site, settings)
        await downtime.queue_missed(client, self._site, self._registered)
        for planned, deployment in self._registered:
            due = next(planned.times_after(datetime.now(UTC)), None)
            when = (
                f"next at {due.astimezone(ZoneInfo(planned.timezone)):%Y-%m-%d %H:%M} {planned.timezone}" if due else ""
            )
            is_paused = deployment.paused or not all(schedule.active for schedule in deployment.schedules)
            log.info("%s: %s", deployment.name, "paused in the UI" if is_paused else when or "when someone starts it")

    async def _keep_up(self, client: PrefectClient) -> None:
        """With keelmark.toml, and with the clock. What fails now is tried again at the next look."""
        path = self._site.workspace.settings_path
        with suppress(OSError, httpx.HTTPError):
            content = path.read_bytes()
            if content != self._settings_seen:
                try:
                    settings = Settings.parse(SettingsFile.read(path))
                    if self._settings_seen is not None or [each for each, _ in self._registered] != plan(settings):
                        downtime.note_served(self._site, self._registered, datetime.now(UTC))
                        await self._register(client, settings)
                except UsageError as error:
                    log.warning("%s The schedules stay as they were, and runs will fail until it is mended.", error)
                self._settings_seen = content
            if (datetime.now(UTC) - self._noted).total_seconds() > _SECONDS_BETWEEN_NOTES:
                self._noted = datetime.now(UTC)
                fresh = [(planned, await client.read_deployment(old.id)) for planned, old in self._registered]
                await downtime.queue_missed(client, self._site, fresh)

    async def _correct_states(self, client: PrefectClient) -> None:
        if (datetime.now(UTC) - self._corrected).total_seconds() > _SECONDS_BETWEEN_CORRECTIONS:
            self._corrected = datetime.now(UTC)
            with suppress(OSError, httpx.HTTPError, KeelmarkError):  # a damaged store is reported by every run
                await cancelled.put_right(client, self._site.workspace)

    async def _stop(self, client: PrefectClient, working: "asyncio.Task[None]") -> None:
        """Runs under way are cut off, which the store allows at any moment, and wait for the next start."""
        runs = []
        with suppress(httpx.HTTPError):
            runs = await downtime.under_way(client, self._site)
        working.cancel()
        await asyncio.wait([working])
        with suppress(httpx.HTTPError):  # `recover` finds them if the server is gone
            for id_ in {run.id for run in (*runs, *await downtime.under_way(client, self._site))}:
                run = await client.read_flow_run(id_)
                if run.state_type in (StateType.PENDING, StateType.RUNNING, StateType.CRASHED):
                    await downtime.queue_again(client, run)
