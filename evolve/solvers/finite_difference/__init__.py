"""The finite-difference solver and its schemes."""
