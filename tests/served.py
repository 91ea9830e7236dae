"""A real `keelmark serve` on loopback, driven as its users drive it: by the command, the API and signals."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from warehouse.catalog.build import open_catalog
from warehouse.database import records

ROOT = Path(__file__).parents[1]
PATIENCE = 240  # seconds; only a failure waits so long
# So that nothing outlives a test run that is itself killed.
WITH_THE_TESTS = ["setpriv", "--pdeathsig", "TERM"] if shutil.which("setpriv") else []


def environment(**more):
    """Without any Prefect of the developer's own."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return kept | {"PYTHONPATH": str(ROOT), "DO_NOT_TRACK": "1"} | more


def keelmark(*arguments, **variables):
    command = [sys.executable, "-m", "deployments", *map(str, arguments)]
    return subprocess.run(command, env=environment(**variables), capture_output=True, text=True, timeout=PATIENCE)


def eventually(look, pause=0.25):
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
    return found


def rows(root, sql):
    with open_catalog(root / "warehouse.duckdb") as connection:
        return records(connection, sql)


class Served:
    def __init__(self, root, variables):
        self.root, self._log = root, root / "serve.log"
        port = [] if "PREFECT_API_URL" in variables else ["--port", "0"]
        with self._log.open("w") as log:
            self.process = psutil.Popen(
                [*WITH_THE_TESTS, sys.executable, "-m", "deployments", "serve", str(root), *port],
                env=environment(**variables),
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                start_new_session=True,
            )
        self._variables = variables

    def wait_until_ready(self):
        announced = self.process.stdout.readline()
        assert announced.startswith("Serving"), self.log
        self.api = self._variables.get("PREFECT_API_URL") or f"{announced.split()[-1]}/api"
        self.url = self.api.removesuffix("/api")

    @property
    def log(self):
        return self._log.read_text()

    def ask(self, path, method="POST", **body):
        login = self._variables.get("PREFECT_SERVER_API_AUTH_STRING")
        options = {"auth": login and tuple(login.split(":")), "timeout": PATIENCE, "trust_env": False, "verify": False}
        response = httpx.request(method, f"{self.api}/{path}", json=body or None, **options)
        return response.raise_for_status().json() if response.content else None

    def deployments(self):
        return {each["name"]: each for each in self.ask("deployments/filter")}

    def runs(self, deployment):
        return self.ask(
            "flow_runs/filter", deployments={"name": {"any_": [deployment]}}, sort="EXPECTED_START_TIME_ASC"
        )

    def start(self, deployment, *, due=None, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due} if due else {}}
        path = f"deployments/{self.deployments()[deployment]['id']}/create_flow_run"
        return self.ask(path, state=state, parameters=parameters)

    def reaches(self, run, *states):
        def there():
            now = self.ask(f"flow_runs/{run['id']}", "GET")
            return now["state_type"] in states and now

        return eventually(there, pause=0.5)

    def ended(self, run):
        return self.reaches(run, "COMPLETED", "FAILED", "CRASHED")

    def tasks(self, run):
        """Each task's state by its name, once the last has been recorded."""

        def recorded():
            found = self.ask("task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
            states = {task["name"]: task["state_name"] for task in found}
            return "report" in states and not {"Pending", "Running"} & set(states.values()) and states

        return eventually(recorded, pause=0.5)

    def process_of(self, run):
        def started():
            with suppress(psutil.Error):
                ids = {each.environ().get("PREFECT__FLOW_RUN_ID"): each for each in self.process.children()}
                return ids.get(run["id"])

        return eventually(started, pause=0.05)

    def press_ctrl_c(self):
        """Its exit status, and the processes that it left behind."""
        family = self.process.children(recursive=True)
        os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(PATIENCE), [each for each in family if each.is_running()]


@contextmanager
def served(root, **variables):
    service = Served(root, variables)
    with service.process:
        try:
            service.wait_until_ready()
            yield service
        finally:
            with suppress(ProcessLookupError):
                os.killpg(service.process.pid, signal.SIGKILL)
