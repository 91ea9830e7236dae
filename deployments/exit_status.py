"""What the command's exit status means."""

DONE = 0
FAILED = 1
WRONG_USAGE = 2
BLOCKED = 3
INTERRUPTED = 130

OF_RUN = {"done": DONE, "failed": FAILED, "refused": FAILED, "misconfigured": WRONG_USAGE, "blocked": BLOCKED}
