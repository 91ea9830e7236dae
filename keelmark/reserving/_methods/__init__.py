"""The methods that give an ultimate and no range."""
