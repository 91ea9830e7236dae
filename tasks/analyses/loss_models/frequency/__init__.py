"""How many losses a year brings."""
