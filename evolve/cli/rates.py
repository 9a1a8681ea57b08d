"""`evolve rates`."""
