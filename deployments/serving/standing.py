"""Whether a workspace is being served, and where. A lock says so: it ends with its process, and is not copied."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from deployments.serving.environment import prefect_home
from keelmark import UsageError
from warehouse.storage.files import write_atomically
from warehouse.workspace import Workspace


@contextmanager
def serving(workspace: Workspace) -> Iterator[Callable[[str], None]]:
    """Claim the workspace. The function given announces the API's address to `keelmark run`."""
    home = prefect_home(workspace)
    lock = FileLock(home / "serve.lock")
    address = home / "api-url"
    try:
        lock.acquire(timeout=1)  # `standing_api` holds it for an instant
    except Timeout:
        where = f" at {api}" if (api := standing_api(workspace)) else ""
        raise UsageError(
            f"{workspace.root} is being served already{where}. Stop that `keelmark serve` first."
        ) from None
    try:
        address.unlink(missing_ok=True)
        yield lambda api: write_atomically(address, api, scratch=home)
    finally:
        address.unlink(missing_ok=True)
        lock.release()


def standing_api(workspace: Workspace) -> str | None:
    home = prefect_home(workspace)
    try:
        api = (home / "api-url").read_text(encoding="utf-8")
        with FileLock(home / "serve.lock", timeout=0):
            return None
    except FileNotFoundError:
        return None
    except Timeout:
        return api
