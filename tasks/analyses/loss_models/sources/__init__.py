"""The losses that a model is fitted to: read, restated and pooled."""
