"""The compiled loops. They stand apart because any edit to a kernel's folder discards its cached code."""
