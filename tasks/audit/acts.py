"""What a person does to the store, other than running a close. Each act takes its place in the list of runs."""

import getpass
from datetime import UTC, datetime
from typing import Literal

from tasks.machinery.versions import machine, versions
from tasks.run import new_run_id
from warehouse.storage.manifest import Manifest
from warehouse.storage.store import FORMAT_VERSION


def act(command: Literal["withdraw", "prune"], by: str | None, reason: str) -> Manifest:
    now = datetime.now(UTC)
    return Manifest(
        run_id=new_run_id(now),
        command=command,
        started=now,
        finished=now,
        requested_as_of=None,
        standing="published",
        overrides=(),
        only=(),
        settings={},
        configured=(),
        versions=versions(),
        outcomes=(),
        requested_by=by or _account(),
        reason=reason,
        machine=machine(),
        format=FORMAT_VERSION,
        account=_account(),
    )


def _account() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return None
