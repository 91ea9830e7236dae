"""What the command's exit status means."""

DONE, FAILED, WRONG_USAGE, BLOCKED, INTERRUPTED = 0, 1, 2, 3, 130

OF_RUN = {"done": DONE, "failed": FAILED, "refused": FAILED, "misconfigured": WRONG_USAGE, "blocked": BLOCKED}
