"""From recorded losses to the peak of their likelihood, and its sampling error."""
