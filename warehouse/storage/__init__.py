"""The store: raw files, stages, manifests and alerts, written once and checked by their hashes."""
