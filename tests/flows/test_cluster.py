"""A real Dask scheduler and two worker processes on loopback. The tests share them and run in order."""

import re
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial

import cloudpickle
import psutil
import pytest
from distributed import Client, WorkerPlugin
from threadpoolctl import threadpool_info

from flows.local import close_without_server
from tasks.machinery import spreading
from tasks.machinery.packing import pack, unpack
from tasks.machinery.retries import Fault
from tasks.machinery.versions import versions
from tasks.run import Run
from tests.bench import STATED
from tests.receivers import free_port
from tests.served import PATIENCE, WITH_THE_TESTS, environment, eventually, keelmark

SECRET = "s3cr3t"
SETTINGS = """
[datasets.books]
kind = "triangle"
path = "inbox/books.csv"
segment_by = ["book"]

[reserving.books]
dataset = "books"
methods = ["mack", "bootstrap"]
simulations = 2000

[loss_models.stated]
severity = { family = "lognormal", mu = 3, sigma = 1 }
frequency = { family = "poisson", rate = 200 }
simulations = 100_000

[ruin.stated]
loss_model = "stated"
initial_capital = 1000
loading = 0.05
horizons = [2]
simulations = 50_000
"""


@pytest.fixture(scope="module")
def cluster():
    address = f"tcp://127.0.0.1:{free_port()}"
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [*WITH_THE_TESTS, sys.executable, "-m", "dask", *arguments, *private]
            process = stack.enter_context(psutil.Popen(command, env=environment(), stderr=subprocess.DEVNULL))
            stack.callback(lambda: process.poll() is None and process.kill())
            return process

        start("scheduler", "--port", address.rpartition(":")[2])
        workers = [start("worker", address, "--no-nanny", "--nthreads", "1", "--name", name) for name in "ab"]
        client = stack.enter_context(Client(address, set_as_default=False, timeout=PATIENCE))
        client.wait_for_workers(2, timeout=PATIENCE)
        yield client, workers


@pytest.fixture(scope="module")
def make(tmp_path_factory, giro_data):
    """Books of several sizes, and one too short for Mack's method."""
    head, *rows = (giro_data / "giro_auto_bi.csv").read_text().splitlines()
    books = [
        f"{first},{row}" for first in (1974, 1977, 1980, 1982, 1984, 1991) for row in rows if int(row[:4]) >= first
    ]

    def workspace(top=""):
        root = tmp_path_factory.mktemp("close")
        (root / "inbox").mkdir()
        (root / "inbox/books.csv").write_text("\n".join([f"book,{head}", *books]))
        (root / "keelmark.toml").write_text(top + SETTINGS)
        return root

    return workspace


def stored(root):
    """The hash of every table of the last run, and the metadata, by stage."""
    store = Run(root).store
    stages = {(o.name, use.step): store.stage(use.key) for o in store.manifests()[-1].outcomes for use in o.stages}
    return {name: (stage.key, stage.record.artifacts, stage.record.metadata) for name, stage in stages.items()}


@pytest.fixture(scope="module")
def alone(make):
    import expectations.engine  # noqa: F401 (as in the fixture `workspace`)

    root = make()
    assert close_without_server(Run(root)).manifest.status == "done"
    assert "refusals.parquet" in stored(root)["reserving.books", "reserve"][1]
    return stored(root)


@pytest.fixture(scope="module")
def under_prefect(cluster, make):
    """A workspace closed by the command with every kind of secret set, and all the work that the workers were sent."""
    client, _ = cluster

    class KeepWork(WorkerPlugin):
        def setup(self, worker):
            self.worker = worker
            worker.work_seen = []

        def transition(self, key, start, finish, **_):
            if finish == "executing":
                self.worker.work_seen.append(cloudpickle.dumps(self.worker.state.tasks[key].run_spec))

    client.register_plugin(KeepWork(), name="keep-work")
    owner = f'[owners.it]\nnotify = "json://127.0.0.1:{free_port()}/{SECRET}-alert"'
    root = make(f'dask_scheduler = "{client.scheduler.address}"\n{owner}')
    secrets = {
        "PREFECT_SERVER_API_AUTH_STRING": f"close:{SECRET}-login",
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{root}/.prefect/{SECRET}-database.db",
    }
    ended = keelmark("run", root, NUMBA_NUM_THREADS="1", **secrets)
    assert ended.returncode == 0, ended.stderr
    seen = client.run(lambda dask_worker: b"".join(dask_worker.work_seen))
    client.unregister_worker_plugin("keep-work")
    return root, b"".join(seen.values())


def test_workers_are_sent_no_login_database_url_or_alert_url(under_prefect):
    _, sent = under_prefect
    assert b"_work_on_part" in sent
    assert b"_work_on_chunks" in sent
    assert set(re.findall(rf"{SECRET}-[a-z]+".encode(), sent)) == set()


def test_prefect_on_dask_gives_the_bits_of_one_machine(cluster, under_prefect, alone):
    client, _ = cluster
    root, _ = under_prefect
    assert stored(root) == alone

    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert {"segments", "simulations"} <= client.run_on_scheduler(
        lambda dask_scheduler: {*dask_scheduler.task_prefixes}
    )
    with closing(sqlite3.connect(root / f".prefect/{SECRET}-database.db")) as records:
        assert records.execute("SELECT name, state_name FROM flow_run").fetchall() == [("close", "Completed")]
        tasks = dict(records.execute("SELECT name, state_name FROM task_run"))
    assert tasks.keys() >= {"ingest books", "fit stated", "reserve books, part 1 of 6", "report"}
    assert set(tasks.values()) == {"Completed"}, tasks


def test_a_worker_does_its_share_with_blas_on_one_thread(cluster, tmp_path):
    client, _ = cluster
    threads = pack(lambda _: {pool["num_threads"] for pool in threadpool_info()})
    call = partial(spreading._on_a_worker, versions(), tmp_path, threads, pack(None))
    assert unpack(client.submit(call).result()) == {1}


def test_a_worker_killed_with_work_in_hand_changes_no_bit(cluster, make, alone):
    client, (victim, _) = cluster
    root = make(f'dask_scheduler = "{client.scheduler.address}"')
    victim.suspend()  # so that it still holds its share when it dies
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(close_without_server, Run(root))
        try:
            eventually(lambda: running.done() or any(client.processing("a").values()))
            assert not running.done()
        finally:
            victim.kill()
        assert running.result().manifest.status == "done"
    assert stored(root) == alone


def test_a_worker_with_other_code_or_without_the_store_is_refused(cluster, tmp_path):
    client, _ = cluster
    with pytest.raises(Fault, match="another version of numpy"):
        client.submit(partial(spreading._on_a_worker, versions() | {"numpy": "1"}, tmp_path, b"", b"")).result()
    with pytest.raises(Fault, match="same path"):
        client.submit(partial(spreading._on_a_worker, versions(), tmp_path / "unmounted", b"", b"")).result()


def test_a_scheduler_that_is_gone_fails_the_run_with_a_way_out(cluster, workspace, monkeypatch):
    client, _ = cluster
    address = client.scheduler.address
    client.shutdown()
    monkeypatch.setattr("tasks.machinery.retries.PAUSES_IN_SECONDS", (0,))
    monkeypatch.setattr("flows.cluster.SECONDS_TO_CONNECT", 0.2)
    workspace.configure(f'dask_scheduler = "{address}"', STATED.replace("5000", "2_000_000"))
    (message,) = workspace.run(expect=1).errors
    assert "--set dask_scheduler= --publish" in message
    workspace.run("--set", "dask_scheduler=", "--publish")
