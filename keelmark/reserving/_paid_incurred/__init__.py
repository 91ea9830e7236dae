"""The methods that read the paid and the incurred triangle together."""
