"""Claim ledgers as people keep them, made into transactions."""
