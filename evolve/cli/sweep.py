"""`evolve sweep`."""
