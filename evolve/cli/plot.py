"""`evolve plot`."""
