"""The audit trail: where a figure comes from, whether the store is sound, and what moved between two runs."""
