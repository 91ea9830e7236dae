"""Files that only save time: each is checked against its hash, and made again if it is missing or damaged."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from warehouse.storage.files import write_atomically

OF_INSTALLATION = Path(__file__).parent / "__pycache__"  # where compiled kernels are kept too


def cached(folder: Path, kind: str, recipe: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives for this recipe. `folder` keeps one file of each kind, if it can be written to."""
    name = f"{kind}-{hashlib.sha256(recipe.encode()).hexdigest()[:16]}"
    for kept in folder.glob(f"{name}-*"):
        with suppress(OSError):  # another run has just replaced it
            content = kept.read_bytes()
            if kept.name.endswith(hashlib.sha256(content).hexdigest()):
                return content
    content = make()
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        for outdated in (*folder.glob(f"{kind}-*"), *folder.glob("*.part")):
            outdated.unlink(missing_ok=True)
        write_atomically(folder / f"{name}-{hashlib.sha256(content).hexdigest()}", content, scratch=folder)
    return content
