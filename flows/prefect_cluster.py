"""A Dask cluster under Prefect: each batch of segments is a task of the run.

The task runs here, and waits for its worker. One that ran there would take Prefect's settings along, with the login and
the database's password.
"""

from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE

from flows.cluster import DaskCluster


class PrefectCluster(DaskCluster):
    def _result_of(self, future: Any, title: str | None) -> bytes:
        wait_for = super()._result_of
        if title is None:
            return wait_for(future, title)
        results = []

        def part() -> None:
            results.append(wait_for(future, title))  # what it returned, Prefect would hold until the run ends

        Task(part, name=title.partition(",")[0], task_run_name=title, cache_policy=NO_CACHE, persist_result=False)()
        return results.pop()
