"""`keelmark serve`: a Prefect server, a worker, and a workspace's deployments."""
