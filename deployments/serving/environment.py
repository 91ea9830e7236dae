"""Prefect reads its settings from the environment as it is imported, so these come first."""

import os
from pathlib import Path

import flows
from keelmark import UsageError
from warehouse.workspace import Workspace

API_URL = "PREFECT_API_URL"
SERVER_LOGIN = "PREFECT_SERVER_API_AUTH_STRING"
CLIENT_LOGIN = "PREFECT_API_AUTH_STRING"
DATABASE_URL = "PREFECT_SERVER_DATABASE_CONNECTION_URL"
NOT_ASCII = (
    "holds a character outside ASCII, such as an accented letter, which Prefect's server cannot compare. "
    "Use only English letters, digits and punctuation."
)
# `python -m` started here finds this very Keelmark, installed or not.
CODE_FOLDER = Path(flows.__file__).parent.parent


def prefect_home(workspace: Workspace) -> Path:
    home = workspace.root / ".prefect"
    home.mkdir(mode=0o700, exist_ok=True)
    return home


def configure(workspace: Workspace, *, log_level: str) -> None:
    """A home of the workspace's own also keeps a personal Prefect profile from sending the run elsewhere."""
    home = str(prefect_home(workspace))
    if not os.environ.get(API_URL):
        os.environ["PREFECT_HOME"] = home
    for name in (SERVER_LOGIN, CLIENT_LOGIN):
        if os.environ.get(name) == "":  # Prefect would take it for a password
            del os.environ[name]
        if not os.environ.get(name, "").isascii():
            raise UsageError(f"{name} {NOT_ASCII}")
    defaults = {
        "PREFECT_HOME": home,
        "PREFECT_LOGGING_LEVEL": log_level,
        "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
        "PREFECT_WORKER_QUERY_SECONDS": "2",
        "PREFECT_WORKER_PREFETCH_SECONDS": "0",
        **({CLIENT_LOGIN: os.environ[SERVER_LOGIN]} if SERVER_LOGIN in os.environ else {}),
    }
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = ",".join(filter(None, [direct, "127.0.0.1", "localhost"]))
