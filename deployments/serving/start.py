"""The start of `keelmark serve`: what can be refused is refused before anything slow happens."""

import asyncio
import os
import re
import signal
import threading
from contextlib import ExitStack

from deployments.serving.addresses import is_loopback
from deployments.serving.environment import API_URL, SERVER_LOGIN, configure
from deployments.serving.server import prefect_server
from deployments.serving.session import require_answer
from deployments.serving.standing import serving
from keelmark import UsageError
from tasks.machinery.progress import log
from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings
from tasks.stages.alerts.failure import can_alert
from warehouse.workspace import Workspace

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 4200


def serve(folder: str, *, host: str | None, port: int | None, name: str | None) -> None:
    workspace = Workspace.open(folder)
    settings = Settings.parse(SettingsFile.read(workspace.settings_path))
    workspace.store.create()
    joined = os.environ.get(API_URL)
    _check_address(joined, host, port)
    if name and not re.fullmatch(r"\w[\w-]*", name):
        raise UsageError(f'--name may hold letters, digits, _ and - only, not "{name}".')
    if not can_alert(workspace):
        log.warning("warning: nobody would hear of a failed run. Give an entry under [owners] a notify that is set.")
    configure(workspace, log_level="WARNING")
    with serving(workspace) as announce, ExitStack() as stack:
        stopping = _on_signal()
        server = None
        if not joined:
            log.info("Starting Prefect's server ...")
            address = (host or DEFAULT_HOST, DEFAULT_PORT if port is None else port)
            server = stack.enter_context(prefect_server(workspace, *address, temporary=False))
            os.environ[API_URL] = f"{server.url}/api"

        from deployments.serving.registration import Site
        from deployments.serving.service import Service

        if server:
            server.wait_until_ready()
        require_answer(remedy="Check the address, or unset it to start a server of the workspace's own.")
        site = Site(workspace, name or (re.sub(r"[^\w-]+", "-", workspace.root.name) if joined else None))

        def ready() -> None:
            announce(os.environ[API_URL])
            where = server.url if server else f"the Prefect server in {API_URL}, work pool {site.pool}"
            print(f"Serving {workspace.root} at {where}", flush=True)

        if not stopping.is_set():
            asyncio.run(Service(site, server, stopping.is_set).run(settings, ready))
    log.info("Stopped.")


def _check_address(joined: str | None, host: str | None, port: int | None) -> None:
    if joined and (host or port is not None):
        raise UsageError(f"{API_URL} is set, so no server is started. Unset it, or leave out --host and --port.")
    if port is not None and not 0 <= port <= 65535:
        raise UsageError(f"--port is a number from 0 to 65535, not {port}.")
    user, _, password = os.environ.get(SERVER_LOGIN, "").partition(":")
    if host and not is_loopback(host) and not (user and password):
        raise UsageError(
            f"Other machines can reach {host}, and whoever reaches the server can run commands here. "
            f"Set {SERVER_LOGIN} to NAME:PASSWORD, or leave out --host."
        )


def _on_signal() -> threading.Event:
    stopping = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup ignores it
            signal.signal(number, lambda *_: stopping.set())
    return stopping
