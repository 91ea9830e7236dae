"""What the sections that show simulated figures have in common."""

MEASURE_NAMES = {"mean": "Mean", "var": "VaR", "tvar": "TVaR"}
ERROR_CAPTION = "\N{PLUS-MINUS SIGN} is one Monte Carlo standard error."
