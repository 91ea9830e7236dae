"""Rating plans, retention and underwriting scores."""
