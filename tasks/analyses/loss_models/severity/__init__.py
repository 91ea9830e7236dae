"""How large a loss is: the families fitted, tested, ranked and compared."""
