"""Ways to start a flow. `cli` is the `keelmark` command; prefect.yaml and keelmark.service run it unattended."""
