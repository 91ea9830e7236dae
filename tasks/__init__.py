"""The tasks of a close: each reads the warehouse, calls the library and stores the result. Internal."""
