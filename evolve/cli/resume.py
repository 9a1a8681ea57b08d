"""`evolve resume`."""
