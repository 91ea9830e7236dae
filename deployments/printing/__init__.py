"""What the command writes: results on standard output, progress and problems on standard error."""
