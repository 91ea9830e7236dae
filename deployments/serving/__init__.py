"""Running under Prefect: a server for one command, and the server, worker and schedules of `keelmark serve`."""
