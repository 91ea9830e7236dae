"""The tasks of a close. Internal.

stages/     the Prefect tasks: ingest, validate, analyse, publish, alert, report
analyses/   a package for each section of keelmark.toml, whose steps the task `analyse` runs
machinery/  what both stand on: jobs, stored stages, retries, progress
settings/   reading keelmark.toml
audit/      explaining, comparing and verifying stored runs
"""

import os

# Prefect and Great Expectations read these as they are imported, and so does a server started from here.
os.environ.update(
    DO_NOT_TRACK="1",
    GX_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
)
