"""Great Expectations suites for each kind of dataset, and the findings made from them. Internal."""
