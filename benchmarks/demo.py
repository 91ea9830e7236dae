"""The whole demo, as the command runs it: from scratch, with nothing changed, and through a standing server.

"Warm" means that the kernels are compiled and Python's byte code is on disk. Each workspace starts with no store.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks._harness import Targets, timed

REPEATS = 3
KEELMARK = (sys.executable, "-m", "deployments")
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "PYTHONDONTWRITE"))
}


def keelmark(*arguments: object) -> float:
    command = [*KEELMARK, *map(str, arguments)]
    seconds, ended = timed(lambda: subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True))
    if ended.returncode:
        sys.exit(ended.stderr)
    return seconds


def from_scratch(root: Path, *options: str) -> float:
    for folder in ("store", "reports"):
        shutil.rmtree(root / folder, ignore_errors=True)
    (root / "warehouse.duckdb").unlink(missing_ok=True)
    return keelmark("run", root, *options)


@contextmanager
def standing_server(root: Path) -> Iterator[None]:
    command = [*KEELMARK, "serve", str(root), "--port", "0"]
    with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            if not server.stdout.readline():
                sys.exit("keelmark serve did not start")
            yield
        finally:
            server.terminate()


def main():
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder) / "demo"
        keelmark("init", root, "--demo")
        print(f"First run, compiling what is not yet compiled: {from_scratch(root, '--no-server'):.1f} s")
        with standing_server(root):
            turns = [
                (
                    from_scratch(root, "--no-server"),
                    keelmark("run", root, "--no-server"),
                    from_scratch(root),
                    keelmark("run", root),
                )
                for _ in range(REPEATS)
            ]
    whole, unchanged, served, served_unchanged = map(min, zip(*turns, strict=True))
    print(f"With --no-server: {whole:.1f} s, and {unchanged:.1f} s when nothing changed")
    print(f"With a standing server: {served:.1f} s, and {served_unchanged:.1f} s when nothing changed")
    targets.at_most("Seconds for keelmark --help", min(keelmark("--help") for _ in range(REPEATS)), 0.5)
    targets.finish()


if __name__ == "__main__":
    main()
