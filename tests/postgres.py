"""A real PostgreSQL of the test's own, on loopback."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.receivers import free_port
from tests.served import PATIENCE, WITH_THE_TESTS, eventually

USER = "keelmark"
PASSWORD = "db-s3cr3t"


@dataclass
class Postgres:
    programs: Path
    port: int

    def url(self, password=PASSWORD):
        return f"postgresql+asyncpg://{USER}:{password}@127.0.0.1:{self.port}/postgres"

    def column(self, sql):
        command = [self.programs / "psql", "-XAt", "-c", sql, self.url().replace("+asyncpg", "")]
        return subprocess.check_output(command, text=True).splitlines()

    def is_ready(self):
        command = [self.programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        return subprocess.run(command).returncode == 0


def _programs():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)  # Debian's
    if not found or os.name != "posix":
        pytest.skip("PostgreSQL is not installed")
    return Path(found).resolve().parent


@contextmanager
def postgres():
    database = Postgres(_programs(), free_port())
    with TemporaryDirectory(prefix="keelmark-postgres-") as folder:
        options = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # it refuses to run as root
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        Path(folder, "password").write_text(PASSWORD)
        Path(folder, "password").chmod(0o644)
        create = ["-U", USER, "--pwfile=password", "--auth=scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([database.programs / "initdb", *create, "data"], check=True, **options)
        listen = ["-h", "127.0.0.1", "-p", str(database.port), "-k", "", "-F"]
        command = [*WITH_THE_TESTS, database.programs / "postgres", "-D", "data", *listen]
        with subprocess.Popen(command, **options) as server:
            try:
                eventually(lambda: server.poll() is not None or database.is_ready())
                assert server.poll() is None, "PostgreSQL did not start"
                yield database
            finally:
                server.send_signal(signal.SIGINT)
                server.wait(PATIENCE)
