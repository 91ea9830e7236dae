"""How the tasks are run: as stages, with retries and progress, in a second process or on a cluster."""
