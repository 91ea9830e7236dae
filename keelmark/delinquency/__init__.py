"""Claim rates and reserves for delinquent mortgages."""
