"""Seeds for named parts of a run."""

import hashlib
import json
import operator

from keelmark.errors import UsageError

__all__ = ["derive_seed"]


def derive_seed(seed: int, *names: str) -> int:
    """The seed of the part called `names`: 63 bits of a hash, so any kernel can take it as an int64.

    It depends on nothing else, so adding or reordering analyses leaves the others' figures unchanged.

    >>> derive_seed(1, "ab", "c") == derive_seed(1, "a", "bc")
    False
    """
    try:
        whole = operator.index(seed)
    except TypeError:
        raise UsageError(f"seed must be a whole number, not {seed!r}.") from None
    digest = hashlib.sha256(json.dumps([whole, *names]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1
