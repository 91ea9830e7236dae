"""Starting and stopping a Prefect server in a process of its own."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException

from filelock import FileLock

from deployments.serving.environment import CODE_FOLDER, DATABASE_URL, prefect_home
from keelmark import KeelmarkError, UsageError
from warehouse.workspace import Workspace

SECONDS_TO_START = 300
SECONDS_TO_STOP = 15
_ITSELF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@dataclass
class Server:
    process: "subprocess.Popen[str]"
    host: str  # by which this machine reaches it
    port: int
    log: str
    _starting: ExitStack

    @property
    def url(self) -> str:
        return f"http://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"

    def wait_until_ready(self) -> None:
        connection = HTTPConnection(self.host, self.port, timeout=SECONDS_TO_START)
        try:
            connection.request("GET", "/api/health")  # it waits in the socket's queue
            connection.getresponse().read()
        except (OSError, HTTPException):
            raise self.failure("did not start") from None
        finally:
            connection.close()
            self._starting.close()

    def failure(self, what: str) -> KeelmarkError:
        advice = f"See {self.log}."
        if os.environ.get(DATABASE_URL):
            advice += f" Check that the database in {DATABASE_URL} is running and takes its password."
        return KeelmarkError(f"Prefect's server {what}. {advice} `keelmark run --no-server` works without it.")


@contextmanager
def prefect_server(
    workspace: Workspace, host: str = "127.0.0.1", port: int = 0, *, temporary: bool
) -> Iterator[Server]:
    """It is listening, but not yet ready. A temporary one has no UI and schedules nothing."""
    home = prefect_home(workspace)
    defaults = {
        "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",  # a fraction is cut to 0, and spins
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
    }
    log = home / "server.log"
    lifetime = "temporary" if temporary else "standing"
    command = [sys.executable, "-m", "deployments.serving.server_process", host, str(port), lifetime]
    with ExitStack() as starting:
        starting.enter_context(FileLock(home / "starting.lock"))  # two servers must not migrate one database at once
        with log.open("w" if temporary else "a", encoding="utf-8") as errors:
            process = subprocess.Popen(
                command,
                cwd=CODE_FOLDER,
                env=defaults | dict(os.environ) | {"PREFECT_LOGGING_LEVEL": "WARNING"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )
        assert process.stdin
        assert process.stdout
        with process:
            try:
                answer = process.stdout.readline().strip()
                server = Server(
                    process, _ITSELF.get(host, host), int(answer) if answer.isdigit() else 0, str(log), starting
                )
                if not answer:
                    raise server.failure("did not start")
                if not server.port:
                    raise UsageError(f"Cannot listen on {host} port {port}: {answer}. Choose another --host or --port.")
                yield server
            finally:
                process.stdin.close()
                try:
                    process.wait(SECONDS_TO_STOP)
                except subprocess.TimeoutExpired:
                    process.kill()
