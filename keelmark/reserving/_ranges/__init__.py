"""The methods that give a standard error and quantiles, and Mack's tests of their assumptions."""
