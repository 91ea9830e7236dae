"""Telling whether a delivered file is whole, or is still being written."""

import hashlib
import os
import signal
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from keelmark import UsageError
from warehouse.reading.problems import Unreadable
from warehouse.storage.manifest import RawFile

QUIET_SECONDS = 2.0
LONGEST_WAIT_SECONDS = 60.0  # beyond the quiet time
SECONDS_BETWEEN_LOOKS = 0.1
STILL_WRITTEN = "it is still being written. Run again once it is whole."


def wait_until_settled(paths: Mapping[str, Path], on_wait: Callable[[str], None]) -> None:
    """Until no file has changed for the quiet time, and none is open for writing. Raises Unreadable."""
    quiet = _quiet_seconds()
    give_up = time.monotonic() + quiet + LONGEST_WAIT_SECONDS
    for name, path in paths.items():
        seen = _state_of(path)
        # Its clock may be ahead of ours, as on a network drive.
        quiet_since = time.monotonic() - max(time.time() - max(seen[1:]) / 1e9, 0)
        has_told = False
        while (is_open := _is_open_for_writing(path)) or time.monotonic() - quiet_since < quiet:
            if time.monotonic() > give_up:
                raise Unreadable(name, STILL_WRITTEN, check="unsettled_delivery")
            time.sleep(SECONDS_BETWEEN_LOOKS)
            if (now := _state_of(path)) != seen or is_open:
                seen = now
                quiet_since = time.monotonic()
                if not has_told:
                    on_wait(name)
                has_told = True


def has_grown(path: Path, read: RawFile) -> bool:
    """What was read is only the start of what lies there now. A file that has been replaced is another delivery."""
    digest = hashlib.sha256()
    try:
        if path.stat().st_size <= read.bytes:
            return False
        with path.open("rb") as file:
            while chunk := file.read(min(2**22, read.bytes - file.tell())):
                digest.update(chunk)
    except FileNotFoundError:
        return False
    return digest.hexdigest() == read.sha256


def _quiet_seconds() -> float:
    given = os.environ.get("KEELMARK_SETTLE_SECONDS") or str(QUIET_SECONDS)
    if not given.replace(".", "", 1).isdecimal():
        raise UsageError(f'KEELMARK_SETTLE_SECONDS is a number of seconds, such as 30, not "{given}".')
    return float(given)


def _state_of(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _is_open_for_writing(path: Path) -> bool:
    """Linux grants a read lease only on a file that nobody has open for writing. Where it cannot be asked, no."""
    if sys.platform != "linux":
        return False
    import fcntl  # Windows has none

    with path.open("rb") as file:  # closing it gives up the lease
        try:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the usual signal of a broken lease would kill us
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return _is_on_a_local_disk(path)
        except OSError:  # another user's file, or a file system without leases
            return False
    return False


def _is_on_a_local_disk(path: Path) -> bool:
    """A network drive refuses a lease whenever its server has not delegated the file."""
    device = path.stat().st_dev
    mounts = [line.split() for line in Path("/proc/self/mountinfo").read_text().splitlines()]
    kinds = [mount[mount.index("-") + 1] for mount in mounts if mount[2] == f"{os.major(device)}:{os.minor(device)}"]
    return not any(kind.startswith(("nfs", "cifs", "smb")) for kind in kinds)
