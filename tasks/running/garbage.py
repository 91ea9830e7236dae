"""Python's garbage collector, tuned for a process that spends much of its time importing."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Imports make millions of objects that last, and by default they are all looked over again and again."""
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)  # spares the last collection, of a process that is ending anyway
