"""Running closes through Prefect: on the server in PREFECT_API_URL, a standing one, or a temporary one.

Prefect reads its settings as it is imported, so the flows are imported only once `configure` has run.
"""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from deployments.serving.environment import API_URL, CLIENT_LOGIN, configure
from deployments.serving.server import prefect_server
from deployments.serving.standing import standing_api
from keelmark import KeelmarkError, UsageError
from tasks.machinery.progress import watcher
from tasks.run import Run
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from flows.runner import Closed

STARTING = "start Prefect"


@contextmanager
def without_server() -> Iterator[Callable[[Run], "Closed"]]:
    from flows.local import close_without_server

    yield close_without_server


@contextmanager
def prefect_session(workspace: Workspace) -> Iterator[Callable[[Run], "Closed"]]:
    configure(workspace, log_level="CRITICAL")  # the command reports progress and problems itself
    watcher().started(STARTING)
    with ExitStack() as stack:
        api = os.environ.get(API_URL) or standing_api(workspace)
        temporary = None
        if not api:
            temporary = stack.enter_context(prefect_server(workspace, temporary=True))
        os.environ[API_URL] = f"{temporary.url}/api" if temporary else str(api)
        import flows.close  # noqa: F401 (it takes seconds, which pass while the server starts)

        if temporary:
            temporary.wait_until_ready()
        require_answer(remedy="Try again, or add --no-server.")
        logging.getLogger("prefect").setLevel(os.environ["PREFECT_LOGGING_LEVEL"])
        watcher().finished(STARTING, "ready" if temporary else "using the standing server")
        yield _close
        _hand_over_records()


def require_answer(*, remedy: str) -> None:
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except Exception as error:
        if getattr(getattr(error, "response", None), "status_code", None) == 401:
            raise UsageError(f"The Prefect server needs a login. Set {CLIENT_LOGIN} to its NAME:PASSWORD.") from None
        raise KeelmarkError(
            f"The Prefect server in {API_URL} does not answer ({type(error).__name__}). {remedy}"
        ) from None


def _close(run: Run) -> "Closed":
    from flows.close import close
    from flows.runner import Closed

    state = close(
        str(run.workspace.root),
        as_of=run.as_of,
        only=list(run.only),
        overrides=list(run.overrides),
        publish=not run.is_draft,
        command=run.command,
        requested_by=run.requested_by,
        reason=run.reason,
        return_state=True,
    )
    result = state.result(raise_on_failure=False)
    if isinstance(result, BaseException):
        raise result
    assert isinstance(result, Closed)
    return result


def _hand_over_records() -> None:
    """Tasks' states and logs travel in the background, and must arrive while the server is there."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=30)
    APILogWorker.drain_all(timeout=30)
