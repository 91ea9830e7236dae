"""One file in and one answer out, with no workspace: the work of `keelmark reserve` and `keelmark fit`."""
