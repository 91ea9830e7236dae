"""Running the close through Prefect: on the server in PREFECT_API_URL, or on a temporary one on loopback."""

import logging
import os

from flows.graph import Closed
from keelmark import KeelmarkError
from tasks.progress import watcher
from tasks.run import Run

STARTING = "start Prefect"


def close_through_prefect(run: Run) -> Closed:
    _configure(run)
    watcher().started(STARTING)
    from prefect.client.orchestration import get_client

    from flows.close import close

    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except Exception as error:
        where = "The Prefect server in PREFECT_API_URL" if os.environ.get("PREFECT_API_URL") else "Prefect's server"
        raise KeelmarkError(
            f"{where} does not answer ({type(error).__name__}). Try again, or add --no-server."
        ) from None
    watcher().finished(STARTING, "ready")
    logging.getLogger("prefect").setLevel(os.environ["PREFECT_LOGGING_LEVEL"])
    state = close(
        str(run.workspace.root),
        as_of=run.as_of,
        only=list(run.only),
        overrides=list(run.overrides),
        publish=not run.is_draft,
        command=run.command,
        return_state=True,
    )
    result = state.result(raise_on_failure=False)
    if isinstance(result, BaseException):
        raise result
    assert isinstance(result, Closed)
    return result


def _configure(run: Run) -> None:
    """A home of the workspace's own also keeps a personal Prefect profile from sending the run elsewhere."""
    home = run.workspace.root / ".prefect"
    home.mkdir(exist_ok=True)
    defaults = {
        "PREFECT_HOME": str(home),
        "PREFECT_LOGGING_LEVEL": "CRITICAL",  # the command reports progress and problems itself
        "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    }
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
