"""Reading users' files, storing every stage, and publishing the catalog. Internal."""
