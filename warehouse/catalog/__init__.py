"""warehouse.duckdb: the views over the store, and queries on them."""
