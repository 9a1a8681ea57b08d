"""`evolve export`."""
