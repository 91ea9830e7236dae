"""The Prefect tasks, in their order: ingest, validate, analyse, publish, alerts, report."""
