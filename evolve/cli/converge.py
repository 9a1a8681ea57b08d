"""`evolve converge`."""
