"""`evolve history`."""
