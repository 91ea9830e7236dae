"""The checks, a module for each kind of dataset and each concern."""
