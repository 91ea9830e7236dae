"""Speed, memory and accuracy studies. `make bench` runs them all; `make bench ONLY=NAME` runs one."""
