"""The flows: which task follows which. Start with `flows.close`."""

import tasks  # noqa: F401 (it turns telemetry off, which must come before Prefect is imported)
