"""Monthly loan histories: what their codes mean, and their delinquency trips."""
