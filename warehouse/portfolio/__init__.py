"""The work on rows that portfolio models leave to DuckDB."""
