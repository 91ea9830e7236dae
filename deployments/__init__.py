"""Ways to start a flow: the `keelmark` command and the demo workspace."""
