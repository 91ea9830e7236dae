"""A Dask cluster under Prefect: each batch of segments is a task of the run, through prefect-dask."""

from contextvars import copy_context
from typing import Any
from urllib.parse import urlsplit

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect_dask.client import PrefectDaskClient

from flows.addresses import is_loopback
from flows.cluster import Call, DaskCluster, key_for


class PrefectCluster(DaskCluster):
    def __init__(self, address: str) -> None:
        super().__init__(address)
        # A task's own context would carry its arguments, the whole run among them, to every worker.
        self._flow_context = copy_context()
        server = urlsplit(get_current_settings().api.url or "").hostname
        scheduler = urlsplit(address if "://" in address else f"//{address}").hostname or ""
        self._workers_reach_prefect = bool(server and (is_loopback(scheduler) or not is_loopback(server)))

    def _client_type(self) -> Any:
        return PrefectDaskClient

    def _submit(self, client: Any, call: Call, title: str | None) -> Any:
        if title is None or not self._workers_reach_prefect:
            return super()._submit(client, call, title)

        def part() -> bytes:
            return call()

        task = Task(
            part, name=title.partition(",")[0], task_run_name=title, cache_policy=NO_CACHE, persist_result=False
        )
        return self._flow_context.copy().run(client.submit, task, key=key_for(title))
