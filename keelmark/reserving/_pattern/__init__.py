"""From link ratios and the actuary's choices to the development pattern that every method shares."""
