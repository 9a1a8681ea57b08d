"""`evolve fit`."""
