"""One reader for every kind of dataset: from files as people save them to typed rows."""
